"""A Wellue ER1, O2Ring or O2Ring-S."""

from abc import abstractmethod
from collections import deque
from contextlib import suppress
from typing import ClassVar, Literal

from firmware_protocol.ble import wellue
from firmware_protocol.ble.fields import MalformedError
from hil_sim.board import Board
from hil_sim.hardware import Hardware
from hil_sim.models.firmware import Firmware, Gatt
from hil_sim.models.pleth import Pleth, numbers
from hil_sim.sampler import Block, Sampler
from streaming.settings import Table

BLOCK_SAMPLES = 5
KEPT_SAMPLES = 500


def _gatt(service: wellue.Service) -> Gatt:
    uuid, write_uuid, notify_uuid = service
    return {uuid: {write_uuid: ("write-without-response",), notify_uuid: ("notify",)}}


class _Wellue(Firmware):
    gatt = _gatt(wellue.SERVICE)
    dialect: ClassVar[wellue.Dialect]

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._counts: deque[int] = deque(maxlen=KEPT_SAMPLES)
        self._sampler = Sampler(
            board, self.kinds[0], wellue.RATE_HZ, lambda _: BLOCK_SAMPLES, self._keep
        )

    @staticmethod
    def fragment(frame: bytes, mtu: int) -> list[bytes]:
        return [frame[at : at + mtu - 3] for at in range(0, len(frame), mtu - 3)]

    @abstractmethod
    def _keep(self, block: Block) -> None: ...

    def on_write(self, channel: str, data: bytes) -> None:
        if data != self.dialect.poll:
            return
        self._sampler.start()
        board, (spo2, rate_bpm) = self.board, numbers(self.board)
        worn = board.is_worn
        counts = tuple(self._counts) if worn else ()
        self._counts.clear()
        live = wellue.Live(worn, rate_bpm, board.battery_percent, counts, spo2, 3.5)
        reply = wellue.encode_live(self.dialect, live)
        board.send(reply, self.dialect.service.notify_uuid, self.kinds[0])


class Er1(_Wellue):
    default_name = "ER1 0001"
    kinds = ("ecg",)
    dialect = wellue.ECG

    def _keep(self, block: Block) -> None:
        self._counts += block.counts(wellue.MV_PER_COUNT, 16, wellue.NO_COUNT)[:, 0].tolist()


class RingSettings(Table):
    variant: Literal["o2ring", "o2ring-s"] = "o2ring"


class Ring(_Wellue):
    default_name = "O2Ring 0001"
    kinds = ("ppg",)
    dialect = wellue.RING
    settings_table = RingSettings

    @classmethod
    def variant(cls, spec: Hardware) -> type[Firmware]:
        return RingS if spec.settings_as(RingSettings).variant == "o2ring-s" else Ring

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._pleth = Pleth(board, 200)
        self._marked_s = 0.0

    def _keep(self, block: Block) -> None:
        self._counts += self._pleth.counts(block)
        body_s = self.board.body_s
        if len(self.board.patient.beats_s(self._marked_s or body_s, body_s)):
            self._counts.append(wellue.BEAT_MARK)
        self._marked_s = body_s


class RingS(Ring):
    default_name = "S8-AW 0001"
    gatt = _gatt(wellue.RING_S_SERVICE)
    dialect = wellue.RING_S
    _greetings: tuple[int, ...] = ()

    def on_disconnect(self) -> None:
        self._greetings = ()

    def on_write(self, channel: str, data: bytes) -> None:
        if self._greetings == (wellue.LOG_IN, wellue.OPEN):
            super().on_write(channel, data)
            return
        with suppress(MalformedError):
            if frame := wellue.Joiner().feed(data):
                self._greetings = (*self._greetings[-1:], frame[0][1])
