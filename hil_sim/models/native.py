"""A 24-bit converter that speaks the native protocol."""

from functools import partial
from math import ceil, log10
from typing import ClassVar

from firmware_protocol import native
from hil_sim.board import Board
from hil_sim.models.firmware import Firmware, Gatt
from hil_sim.sampler import Block, Sampler
from hil_sim.sources import Feed
from streaming.errors import InputError

BITS = 24
STATUS_PERIOD_S = 1.0
_SCALES = {"ecg": 0.00005, "abdominal": 0.00005, "accel": 0.00001}
_HEADROOM = 4


def _scale(kind: str, feed: Feed) -> float:
    """PPG comes in any unit, so it gets the finest power of ten that leaves room for noise."""
    return _SCALES.get(kind) or 10.0 ** ceil(log10(_HEADROOM * (feed.peak or 1) / 2 ** (BITS - 1)))


class Native(Firmware):
    default_name = "vitalgate-sim"
    kinds = ("ecg", "ppg", "abdominal", "accel")
    serial = True
    gatt: ClassVar[Gatt] = {
        native.SERVICE_UUID: {
            native.COMMAND_UUID: ("write", "write-without-response"),
            native.DATA_UUID: ("notify",),
        }
    }
    advertised = (native.SERVICE_UUID,)

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._decoder = native.Decoder()
        self._encoder = native.Encoder()
        self._frame_ms = 0
        self._confirmed: dict[native.Message, native.Ack] = {}
        self._scales = {kind: _scale(kind, feed) for kind, feed in board.feeds.items()}
        self._rates = {kind: board.rates_hz(kind) for kind in board.feeds}
        self._samplers = [
            Sampler(board, kind, rates[0], partial(self._size, kind), partial(self._send, number))
            for number, (kind, rates) in enumerate(self._rates.items())
        ]
        try:
            self._describe()
        except ValueError as error:
            raise InputError(f"model: {error}; choose fewer channels or rates") from None

    @staticmethod
    def fragment(frame: bytes, mtu: int) -> list[bytes]:
        return native.fragments(frame, mtu)

    def on_write(self, channel: str, data: bytes) -> None:
        for command in self._decoder.feed(data):
            if command in self._confirmed:  # the host missed the Ack, and gets the same again
                self._reply(self._confirmed[command])
                continue
            self._confirmed.clear()
            match command:
                case native.Describe():
                    self._ack(command, native.Result.OK)
                    self._describe()
                case native.Start():
                    self._start(command)
                case native.Stop():
                    self._stop(command)
                case native.SetRate():
                    self._request_rate(command)

    def _start(self, command: native.Start) -> None:
        self._encoder = native.Encoder()
        self._frame_ms = command.frame_ms
        self._ack(command, native.Result.OK)
        if not self._samplers[0].running:
            for sampler in self._samplers:
                sampler.start()
            self._report_status()

    def _stop(self, command: native.Stop) -> None:
        for sampler in self._samplers:
            sampler.stop(flush=True)
        self.board.cancel(self._report_status)
        self._ack(command, native.Result.OK)

    def _request_rate(self, command: native.SetRate) -> None:
        sampler = self._samplers[command.signal] if command.signal < len(self._samplers) else None
        if sampler is None or command.rate_hz not in self._rates[sampler.kind]:
            self._ack(command, native.Result.BAD_ARGUMENT)
            return

        def accept() -> None:
            sampler.set_rate(command.rate_hz)
            ack = native.Ack(command.token, native.Result.OK, sampler.index)
            self._reply(self._confirmed.setdefault(command, ack))

        self.board.rate_command(accept, partial(self._ack, command, native.Result.REFUSED))

    def _size(self, kind: str, rate_hz: int) -> int:
        most = native.max_samples(len(self.board.feeds[kind].channels))
        return max(1, min(rate_hz * self._frame_ms // 1000, most))

    def _send(self, number: int, whole: Block) -> None:
        for block, lead_off in whole.split_by_lead_off():
            counts = block.counts(self._scales[block.kind], BITS, native.NO_VALUE)
            time_us = round(block.uptime_s * 1e6)
            samples = native.Samples(number, block.index, time_us, block.rate_hz, counts, lead_off)
            self.board.send(self._encoder.encode(samples), native.DATA_UUID, block.kind)

    def _describe(self) -> None:
        board = self.board
        signals = tuple(self._signal(sampler) for sampler in self._samplers)
        time_us = round(board.uptime_s * 1e6)
        name = board.spec.name or self.default_name
        self._reply(native.Description(name, board.boot_id, time_us, signals))

    def _signal(self, sampler: Sampler) -> native.Signal:
        kind, feed = sampler.kind, self.board.feeds[sampler.kind]
        return native.Signal(
            kind=native.Kind[kind.upper()],
            channels=tuple(feed.channels),
            unit=feed.unit,
            scale=self._scales[kind],
            bits=BITS,
            rates_hz=tuple(sorted(set(self._rates[kind]))),
            rate_hz=sampler.rate_hz,
        )

    def _report_status(self) -> None:
        self._reply(native.Status(self.board.battery_percent))
        self.board.call_later(STATUS_PERIOD_S, self._report_status)

    def _ack(self, command: native.Command, result: native.Result) -> None:
        self._reply(native.Ack(command.token, result))

    def _reply(self, report: native.Report) -> None:
        self.board.send(native.encode(report), native.DATA_UUID)
