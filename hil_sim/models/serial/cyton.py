"""An OpenBCI Cyton with firmware 3, behind its dongle."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
from pydantic import Field, StrictBool

from firmware_protocol import cyton
from hil_sim.board import Board
from hil_sim.models.firmware import Firmware
from hil_sim.models.serial.converter import Blocks, Converter, WiredSettings, wire
from hil_sim.sampler import Block, Sampler
from streaming.errors import InputError

RESET_S = 0.6
PAUSE_S = 0.1

_BANNER = (
    "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
    "{}LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n"
)
_DAISY = "On Daisy ADS1299 Device ID: 0x3E\n"
_OFF, _ON = b"12345678", b"!@#$%^&*"
_LENGTHS = {ord("x"): 9, ord("~"): 2}
_AT_REST = (80, -8000, 160)  # Upright, but no real board is quite level.


class CytonSettings(WiredSettings):
    latency_ms: float = Field(default=1, ge=1, le=255)
    daisy: StrictBool = False
    switched_on: StrictBool = True


class Cyton(Firmware):
    default_name = "OpenBCI Cyton"
    kinds = ("ecg", "abdominal", "accel")
    serial = True
    settings_table = CytonSettings

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._settings = settings = board.spec.settings_as(CytonSettings)
        kinds = [kind for kind in board.feeds if kind != "accel"]
        if not kinds:
            raise InputError("accel: a cyton needs leads too; add [device.ecg]")
        self._wiring = wire(board, kinds, settings, cyton.CHANNELS)
        latency_s = settings.latency_ms / 1000
        self._converter = Converter(board, kinds, cyton.RATE_HZ, latency_s, self._encode)
        self._accelerometer = None
        if feed := board.feeds.get("accel"):
            if len(feed.channels) != 3:
                raise InputError("accel: a cyton has three axes; choose three channels")
            rate_hz = cyton.ACCEL_RATE_HZ
            self._accelerometer = Sampler(board, "accel", rate_hz, lambda _: 1, self._take_accel)
        self._accel: list[int] | None = None
        self._command = b""
        self._counter = 0
        self._streaming = False
        self._daisy = settings.daisy
        self._set_defaults()

    def on_connect(self) -> None:
        if self._settings.streaming and self.board.clock.origin_s == np.inf:
            self._start()

    def on_write(self, channel: str, data: bytes) -> None:
        if not self._settings.switched_on:
            self._reply("Failure: Communications timeout - Device failed to poll Host")
            return
        for byte in data:
            self._command += bytes([byte])
            if len(self._command) == _LENGTHS.get(self._command[0], 1):
                command, self._command = self._command, b""
                self._obey(command)

    def _obey(self, command: bytes) -> None:
        if command == cyton.START:
            self._start()
        elif command == cyton.STOP:
            self._stop()
        elif command == cyton.RESET:
            self._reset()
        elif command == cyton.EIGHT_CHANNELS and self._daisy:
            self._daisy = False
            self._reply("daisy removed")
        elif command == b"V":
            self._reply("v3.1.2")
        elif command == b"~~":
            self._reply("Success: Sample rate is 250Hz")
        elif self._configure(command) and self._streaming:
            self._converter.stop()
            self.board.cancel(self._resume)
            self.board.call_later(PAUSE_S, self._resume)

    def _configure(self, command: bytes) -> bool:
        """Obey a command that touches the converter, and return whether it was one."""
        if command == cyton.DEFAULTS:
            self._set_defaults()
            self._reply("updating channel settings to default")
        elif command in _OFF or command in _ON:
            self._on[(_OFF + _ON).index(command) % cyton.CHANNELS] = command in _ON
        elif re.fullmatch(rb"~[0-6]", command):
            # It claims the rate and loses its gains, but the radio carries only 250 Hz.
            self._set_defaults()
            self._reply(f"Success: Sample rate is {16_000 >> int(command[1:])}Hz")
        elif match := re.fullmatch(rb"x([1-8])([01])([0-6])[0-7][01]{3}X", command):
            number, off, gain = map(int, match.groups())
            self._on[number - 1] = not off
            self._scales[number - 1] = cyton.mv_per_count(cyton.GAINS[gain])
            self._reply(f"Success: Channel set for {number}")
        else:
            return False
        return True

    def _set_defaults(self) -> None:
        self._on = np.ones(cyton.CHANNELS, bool)
        self._scales = np.full(cyton.CHANNELS, cyton.mv_per_count(24))

    def _reset(self) -> None:
        self._stop()
        self._set_defaults()
        self._daisy = self._settings.daisy
        self.board.call_later(RESET_S, partial(self._reply, _BANNER.format(_DAISY * self._daisy)))

    def _start(self) -> None:
        if not self._streaming:
            self._streaming = True
            if self._accelerometer:
                self._accelerometer.start()
            self._resume()

    def _resume(self) -> None:
        self._counter = 0
        self._converter.start()

    def _stop(self) -> None:
        self._streaming = False
        self.board.cancel(self._resume)
        self._converter.stop()
        if self._accelerometer:
            self._accelerometer.stop()

    def _reply(self, text: str) -> None:
        if not self._streaming:
            self.board.send(text.encode() + cyton.REPLY_END)

    def _take_accel(self, block: Block) -> None:
        self._accel = block.counts(cyton.G_PER_COUNT, 16)[0].tolist()

    def _encode(self, blocks: Blocks) -> Iterator[bytes]:
        values = np.zeros((len(next(iter(blocks.values())).values), cyton.CHANNELS))
        for kind, block in blocks.items():
            values[:, self._wiring[kind]] = block.values
        top = 1 << cyton.BITS - 1
        counts = np.rint(values / self._scales).clip(-top, top - 1)
        for row in np.where(self._on & ~np.isnan(counts), counts, 0).tolist():
            if not self._accelerometer and self._counter % 10 == 0:
                self._accel = list(_AT_REST)
            from_daisy = self._daisy and self._counter % 2 == 0
            accel, self._accel = self._accel or [0, 0, 0], None
            yield cyton.encode(self._counter, [0] * cyton.CHANNELS if from_daisy else row, accel)
            self._counter += 1
