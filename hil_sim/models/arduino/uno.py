"""An Arduino Uno with an AD8232 on it, running real firmware."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from hil_sim.board import Board
from hil_sim.models.arduino.chip import PINS, Chip
from hil_sim.models.arduino.toolchain import EXAMPLE, build_firmware, build_runner
from hil_sim.models.firmware import Firmware
from hil_sim.sampler import Block, Sampler
from streaming.errors import InputError
from streaming.settings import RelativePath, Table

INPUT_RATE_HZ = 8000
"""The analog input changes this often, and so holds noise that is white at any rate below."""
STEP_ROWS = 80
BOOTLOADER_S = 1.0
AMPLIFIER_MV = 3300


class UnoSettings(Table):
    firmware: RelativePath | None = None
    analog_input: int = Field(default=0, ge=0, le=5)
    lead_off_pins: tuple[Annotated[int, Field(ge=2, lt=len(PINS))], ...] = (10, 11)
    gain: float = Field(default=1100, gt=0)


class Uno(Firmware):
    """It starts anew whenever the port is opened, as the real one does."""

    default_name = "Arduino Uno"
    kinds = ("ecg",)
    serial = True
    settings_table = UnoSettings

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._settings = board.spec.settings_as(UnoSettings)
        self._firmware = self._build()
        self._chip: Chip | None = None
        self._received = b""
        self._sampler = Sampler(board, "ecg", INPUT_RATE_HZ, lambda _: STEP_ROWS, self._step)

    def on_connect(self) -> None:
        self.board.boot_id += 1
        self.board.call_later(BOOTLOADER_S, self._boot)

    def on_disconnect(self) -> None:
        self.board.cancel(self._boot)
        self._sampler.stop()
        if self._chip:
            self._chip.close()
        self._chip, self._received = None, b""

    def on_write(self, channel: str, data: bytes) -> None:
        if self._chip:
            self._received += data

    def _build(self) -> Path:
        try:
            build_runner()
            firmware = build_firmware(self._settings.firmware or EXAMPLE)
            trial = Chip(firmware, 0, (), 0)
            trial.run(1 / INPUT_RATE_HZ, b"", np.zeros(1), pins_high=False)
            trial.close()
        except InputError as error:
            raise InputError(f"settings.firmware: {error}") from None
        return firmware

    def _boot(self) -> None:
        settings, seed = self._settings, self.board.boot_id
        self._chip = Chip(self._firmware, settings.analog_input, settings.lead_off_pins, seed)
        self._sampler.start()

    def _step(self, block: Block) -> None:
        assert self._chip
        ecg_mv = block.values[:, 0]
        levels_mv = (AMPLIFIER_MV / 2 + ecg_mv * self._settings.gain).clip(0, AMPLIFIER_MV)
        is_off = bool(np.isinf(ecg_mv).any())
        levels_mv[np.isnan(levels_mv)] = AMPLIFIER_MV / 2
        received, self._received = self._received, b""
        if sent := self._chip.run(len(ecg_mv) / INPUT_RATE_HZ, received, levels_mv, is_off):
            self.board.send(sent, signal="ecg")
