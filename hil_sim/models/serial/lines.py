"""A sketch that prints its samples as text."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field, StrictBool

from hil_sim.board import Board
from hil_sim.models.firmware import Firmware
from hil_sim.models.serial.converter import Blocks, Converter
from streaming.settings import Table

LATENCY_S = 0.008
MIDDLE = 512
GREETING = (
    b"ets Jun  8 2016 00:22:57\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
    b"mode:DIO, clock div:1\r\nload:0x3fff0030,len:1184\r\n2 sensors found\r\nReady!\r\n"
)
_TICKS_PER_S = {"millis": 1e3, "micros": 1e6}


class LinesSettings(Table):
    time: Literal["millis", "micros"] | None = None
    clock_s: float = Field(default=0, ge=0)
    names: StrictBool = False
    separator: Literal[",", " ", "\t", ";"] = ","
    counts_per_mv: float = Field(default=225, gt=0)


class Lines(Firmware):
    default_name = "Sketch"
    kinds = ("ecg", "ppg", "abdominal", "accel")
    serial = True
    settings_table = LinesSettings

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._settings = board.spec.settings_as(LinesSettings)
        rate_hz = board.rates_hz(next(iter(board.feeds)))[0]
        self._converter = Converter(board, board.feeds, rate_hz, LATENCY_S, self._encode)
        self._names = ["time"] if self._settings.time else []
        for kind, feed in board.feeds.items():
            self._names += feed.channels if len(feed.channels) > 1 else [kind]

    def on_connect(self) -> None:
        if not self._converter.running:
            self.board.send(GREETING)
            self._converter.start()

    def _encode(self, blocks: Blocks) -> Iterator[bytes]:
        settings, first = self._settings, next(iter(blocks.values()))
        columns = []
        if settings.time:
            times_s = first.uptime_s + np.arange(len(first.values))[:, None] / first.rate_hz
            ticks = (settings.clock_s + times_s) * _TICKS_PER_S[settings.time]
            columns.append(np.floor(ticks + 1e-3) % 2**32)
        for kind, block in blocks.items():
            if kind in ("ecg", "abdominal"):
                columns.append(np.rint(MIDDLE + block.values * settings.counts_per_mv))
            else:
                columns.append(block.values.round(3))
        for row in np.hstack(columns).tolist():
            texts = [f"{value:.12g}" for value in row]
            if settings.names:
                texts = [f"{name}:{text}" for name, text in zip(self._names, texts, strict=True)]
            yield b"!\r\n" if np.inf in row else f"{settings.separator.join(texts)}\r\n".encode()
