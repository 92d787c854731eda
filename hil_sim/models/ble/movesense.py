"""A Movesense sensor."""

import math
from functools import partial
from http import HTTPStatus
from typing import ClassVar

import numpy as np
from pydantic import Field

from firmware_protocol.ble import battery, movesense
from firmware_protocol.ble.fields import MalformedError
from firmware_protocol.ble.movesense import PATHS, Code, Kind, Packet
from hil_sim.board import Board
from hil_sim.hardware import Hardware
from hil_sim.models.ble.base import READABLE_BATTERY, sensed
from hil_sim.models.firmware import Firmware, Gatt
from hil_sim.sampler import Block, Sampler
from streaming.settings import Table

START_S = 0.1
POOL = 4
"""So many requests can go unanswered before every one is turned away."""
MAX_NOTIFICATION_BYTES = 152
LEFTOVER_REFERENCE = 3
HIGH_PASS_HZ = 0.5
LEAP_AFTER_SAMPLES = 13

_SENSORS = {"ecg": (1, 50.0), "accel": (3, 8.0)}  # Channels and range.


class MovesenseSettings(Table):
    clock_ms: int = Field(120_000, ge=0, lt=2**32)
    transient_mv: float = Field(28, ge=-50, le=50)
    left_streaming: bool = False
    left_busy: bool = False
    replies: bool = True
    old_firmware: bool = False


class Movesense(Firmware):
    default_name = "Movesense 000000000001"
    kinds = ("ecg", "accel")
    gatt: ClassVar[Gatt] = {
        movesense.SERVICE_UUID: {
            movesense.COMMAND_UUID: ("write",),
            movesense.DATA_UUID: ("notify",),
        }
    }
    settings_table = MovesenseSettings

    @classmethod
    def variant(cls, spec: Hardware) -> type[Firmware]:
        return OldMovesense if spec.settings_as(MovesenseSettings).old_firmware else Movesense

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._settings = settings = board.spec.settings_as(MovesenseSettings)
        first_boot = not board.booted_s
        self._clock_ms = settings.clock_ms * first_boot
        self._unanswered = POOL * (settings.left_busy and first_boot)
        self._left_streaming = settings.left_streaming and first_boot
        ecg = board.spec.ecg
        ecg_rates_hz = board.rates_hz("ecg") if ecg and ecg.rates else movesense.ECG_RATES_HZ
        self._rates_hz = {"ecg": ecg_rates_hz, "accel": movesense.ACCEL_RATES_HZ}
        self._samplers = {
            kind: Sampler(board, kind, self._rates_hz[kind][0], partial(_size, kind), self._send)
            for kind in board.feeds
        }
        self._references: dict[str, int] = {}
        self._first_index: dict[str, int] = {}

    @staticmethod
    def fragment(frame: bytes, mtu: int) -> list[bytes]:
        return movesense.fragments(frame, min(mtu - 3, MAX_NOTIFICATION_BYTES))

    def on_connect(self) -> None:
        if self._left_streaming:
            self._left_streaming = False
            kind, sampler = next(iter(self._samplers.items()))
            self._references[kind] = LEFTOVER_REFERENCE
            self._start(kind, sampler.rate_hz, LEFTOVER_REFERENCE)

    def on_disconnect(self) -> None:
        self._references.clear()
        self._first_index.clear()
        for sampler in self._samplers.values():
            sampler.stop()

    def on_write(self, channel: str, data: bytes) -> None:
        try:
            command = movesense.decode(data)
        except MalformedError:
            return
        if command.lead == Code.SYSTEM_MODE and command.payload == movesense.REBOOT:
            self.board.reboot()
        elif self._unanswered >= POOL:
            self._reply(command.reference, HTTPStatus.TOO_MANY_REQUESTS)
        elif command.lead == Code.GET:
            self._get(movesense.decode_path(command.payload), command.reference)
        elif command.lead == Code.SUBSCRIBE:
            self._subscribe(movesense.decode_path(command.payload), command.reference)
        elif command.lead == Code.UNSUBSCRIBE:
            self._unsubscribe(command.reference, HTTPStatus.OK)
        else:
            self._reply(command.reference, HTTPStatus.BAD_REQUEST)

    def _get(self, path: str, reference: int) -> None:
        info = movesense.EcgInfo(
            self._rates_hz["ecg"], movesense.ECG_SAMPLES, (40, 100, 150), (HIGH_PASS_HZ,)
        )
        resources = {
            movesense.ECG_INFO_PATH: movesense.encode_ecg_info(info),
            movesense.BATTERY_PATH: battery.encode(self.board.battery_percent),
        }
        if path == "/Info":
            self._unanswered += 1
        elif path in resources:
            self._reply(reference, HTTPStatus.OK, resources[path])
        else:
            self._reply(reference, HTTPStatus.NOT_FOUND)

    def _subscribe(self, path: str, reference: int) -> None:
        stem, _, rate = path.rpartition("/")
        kind = next((kind for kind in self._samplers if PATHS[kind] == stem), None)
        if kind is None:
            self._reply(reference, HTTPStatus.NOT_FOUND)
        elif rate not in map(str, self._rates_hz[kind]):
            self._reply(reference, HTTPStatus.NOT_IMPLEMENTED)
        elif kind in self._references:
            self._reply(reference, HTTPStatus.CONFLICT)
        else:
            self._references[kind] = reference
            start = partial(self._start, kind, int(rate), reference)
            accept = partial(self.board.call_later, START_S, start)
            if kind in self._first_index and int(rate) != self._samplers[kind].rate_hz:
                refuse = partial(self._unsubscribe, reference, HTTPStatus.NOT_IMPLEMENTED)
                self.board.rate_command(accept, refuse)
            else:
                accept()

    def _start(self, kind: str, rate_hz: int, reference: int) -> None:
        if self._references.get(kind) == reference:
            sampler = self._samplers[kind]
            sampler.set_rate(rate_hz)
            sampler.start()
            self._first_index[kind] = sampler.index
            self._reply(reference, HTTPStatus.OK)

    def _unsubscribe(self, reference: int, status: int) -> None:
        for kind in [kind for kind, held in self._references.items() if held == reference]:
            del self._references[kind]
            self._samplers[kind].stop()
        self._reply(reference, status)

    def _reply(self, reference: int, status: int, data: bytes = b"") -> None:
        packet = Packet(
            Kind.REPLY, reference, movesense.encode_reply(movesense.Reply(status, data))
        )
        if self._settings.replies:
            self.board.send(movesense.encode(packet), movesense.DATA_UUID)

    def _send(self, block: Block) -> None:
        kind = block.kind
        channels, limit = _SENSORS[kind]
        values = sensed(block, channels, limit)
        if kind == "ecg":
            first = block.index - self._first_index[kind] - LEAP_AFTER_SAMPLES
            since_s = np.arange(first, first + len(values))[:, None] / block.rate_hz
            leap = (since_s >= 0) * np.exp(-2 * math.pi * HIGH_PASS_HZ * np.abs(since_s))
            values = (values + self._settings.transient_mv * leap).clip(-limit, limit)
        samples = movesense.Samples(self._clock_ms + round(block.uptime_s * 1000), values)
        packet = Packet(Kind.DATA, self._references[kind], movesense.encode_samples(kind, samples))
        self.board.send(movesense.encode(packet), movesense.DATA_UUID, kind)


class OldMovesense(Movesense):
    gatt = READABLE_BATTERY


def _size(kind: str, rate_hz: int) -> int:
    return movesense.ECG_SAMPLES if kind == "ecg" else min(rate_hz // 13, 8)
