"""A BITalino (r)evolution with firmware 5.2."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field

from firmware_protocol import bitalino
from hil_sim.board import Board
from hil_sim.models.firmware import Firmware
from hil_sim.models.serial.converter import Blocks, Converter, WiredSettings, wire

LATENCY_S = 0.008
ACCEL_COUNTS_PER_G = 100
PPG_SWING_COUNTS = 300

_MIDDLE = bitalino.FULL_SCALE // 2


class BitalinoSettings(WiredSettings):
    link_delay_s: float = Field(default=0, ge=0)


class Bitalino(Firmware):
    default_name = "BITalino"
    kinds = ("ecg", "ppg", "abdominal", "accel")
    serial = True
    settings_table = BitalinoSettings

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._settings = board.spec.settings_as(BitalinoSettings)
        self._wiring = wire(board, board.feeds, self._settings, bitalino.CHANNELS)
        self._rate_hz = 1000
        self._converter = Converter(board, board.feeds, self._rate_hz, LATENCY_S, self._encode)
        self._selected: list[int] = []
        self._counter = 0
        self._queued: bytes | None = None
        self._ppg_level, self._ppg_scale = np.zeros(1), 1.0
        if feed := board.feeds.get("ppg"):  # The pulse sensor takes the level off, and amplifies.
            opening = np.nan_to_num(feed.clean(0, 250, 50))
            self._ppg_level = opening.mean(axis=0)
            self._ppg_scale = float(np.ptp(opening, axis=0).max() or 1) / PPG_SWING_COUNTS

    def on_connect(self) -> None:
        if self._settings.link_delay_s:
            self._queued = b""
            self.board.cancel(self._come_up)
            self.board.call_later(self._settings.link_delay_s, self._come_up)
        if self._settings.streaming and self.board.clock.origin_s == np.inf:
            self._start(0b111111)

    def on_write(self, channel: str, data: bytes) -> None:
        if self._queued is not None:
            self._queued += data
            return
        for byte in data:
            if self._converter.running:
                if byte in bitalino.STOP + bitalino.IDLE:
                    self._converter.stop()
            elif byte in bitalino.VERSION:
                self.board.send(b"BITalino_v5.2\n")
            elif byte & 0x3F == 3:
                accept = partial(self._choose_rate, bitalino.RATES_HZ[byte >> 6])
                self.board.rate_command(accept, lambda: None)
            elif byte & 3 == 1 and byte >> 2:
                self._start(byte >> 2)

    def _come_up(self) -> None:
        """RFCOMM holds what is written until its link is made."""
        queued, self._queued = self._queued, None
        self.on_write("", queued or b"")

    def _choose_rate(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz

    def _start(self, mask: int) -> None:
        self._selected = [number for number in range(bitalino.CHANNELS) if mask >> number & 1]
        self._counter = 0
        self._converter.set_rate(self._rate_hz)
        self._converter.start()

    def _encode(self, blocks: Blocks) -> Iterator[bytes]:
        counts = np.full((len(next(iter(blocks.values())).values), bitalino.CHANNELS), _MIDDLE)
        for kind, block in blocks.items():
            if kind == "ppg":
                block = replace(block, values=block.values - self._ppg_level)
                scale = self._ppg_scale
            else:
                scale = 1 / ACCEL_COUNTS_PER_G if kind == "accel" else bitalino.ECG_MV_PER_COUNT
            counts[:, self._wiring[kind]] += block.counts(scale, 10)
        sizes = bitalino.COUNT_SIZES[: len(self._selected)]
        for row in (counts[:, self._selected] // sizes).tolist():
            yield bitalino.encode(self._counter, row)
            self._counter += 1
