"""A ProtoCentral HealthyPi 4 or 5."""

from collections import deque
from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from firmware_protocol import healthypi
from firmware_protocol.healthypi import Form
from hil_sim.board import Board
from hil_sim.models.firmware import Firmware
from hil_sim.models.serial.converter import Blocks, Converter
from streaming.settings import Table

PPG_READ_S = 0.014
PPG_BITS = 22
TEXT_EVERY = 500

_FIRMWARES = {
    "zephyr": (Form.MODEL_5, 256),
    "zephyr-1": (Form.ECG_BATCH, 256),
    "zephyr-0": (Form.MODEL_5, 64),
    "arduino": (Form.MODEL_5, 1),
    "arduino-1": (Form.ARDUINO_1, 1),
}
"""Model 5's: the form of the frames, and the factor on the ECG's counts."""


class HealthyPiSettings(Table):
    version: Literal[4, 5] = 4
    firmware: Literal["zephyr", "zephyr-1", "zephyr-0", "arduino", "arduino-1"] = "zephyr"
    counts_per_mv: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.version == 4 and "firmware" in self.model_fields_set:
            raise ValueError("only version 5 has a choice of firmware; remove it")
        return self


class HealthyPi(Firmware):
    default_name = "HealthyPi"
    kinds = ("ecg", "ppg")
    serial = True
    settings_table = HealthyPiSettings

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        settings = board.spec.settings_as(HealthyPiSettings)
        self._model = model = settings.version
        self._form, self._factor = (
            _FIRMWARES[settings.firmware] if model == 5 else (Form.MODEL_4, 1)
        )
        self._on_request = model == 5 and settings.firmware == "arduino"
        self._ecg = healthypi.ECGS[self._form]
        self._counts_per_mv = settings.counts_per_mv or self._ecg.counts_per_mv
        self._rate_hz = self._ecg.rate_hz
        self._converter = Converter(board, board.feeds, self._rate_hz, 0, self._encode)
        self._delayed: deque[float] | None = None
        self._written = b""
        self._batches: dict[Form, list[int]] = {Form.ECG_BATCH: [], Form.RED_BATCH: []}
        self._ppg, self._ppg_read = [0, 0], -1

    def on_connect(self) -> None:
        if not self._on_request:
            self._converter.start()

    def on_disconnect(self) -> None:
        if self._model == 5:  # DTR falls when the port closes.
            self._converter.stop()

    def on_write(self, channel: str, data: bytes) -> None:
        for byte in data if self._on_request else b"":
            self._written = (self._written + bytes([byte]))[-len(healthypi.START) :]
            if self._written == healthypi.START:
                self._converter.start()
            elif self._written == healthypi.STOP:
                self._converter.stop()

    def _encode(self, blocks: Blocks) -> Iterator[bytes]:
        index = next(iter(blocks.values())).index
        if self._model == 4 and index % TEXT_EVERY == TEXT_EVERY - 1:
            self.board.send(b"Temperature sensor ok\r\n")
        read = int(index / self._rate_hz / PPG_READ_S) if self._factor > 1 else index
        is_read, self._ppg_read = read != self._ppg_read, read
        if "ppg" in blocks and is_read:
            peak = self.board.feeds["ppg"].peak or 1
            # Light in counts goes as it is; a recording in another unit fills the range.
            scale = 1 if 1000 < peak < 1 << PPG_BITS - 1 else peak / (1 << PPG_BITS - 2)
            self._ppg = (blocks["ppg"].counts(scale, PPG_BITS)[0].tolist() * 2)[:2]
        ecg_mv = float(blocks["ecg"].values[0, 0]) if "ecg" in blocks else np.inf
        ecg = self._count(self._delay(ecg_mv))
        if self._form == Form.ECG_BATCH:
            yield from self._batch(Form.ECG_BATCH, ecg)
            if is_read:
                yield from self._batch(Form.RED_BATCH, self._ppg[0] >> PPG_BITS - 16)
            return
        patient = self.board.spec.patient
        rates = min(int(patient.heart_rate), 255), int(patient.breathing_rate)
        vitals = 3650, round(patient.spo2) * ("ppg" in blocks), *rates
        yield healthypi.encode((self._form, ecg, *self._ppg, 0, 0, *vitals))

    def _batch(self, form: Form, count: int) -> Iterator[bytes]:
        batch = self._batches[form]
        batch.append(count)
        if len(batch) == healthypi.BATCH:
            yield healthypi.encode((form, *batch, 0))
            batch.clear()

    def _delay(self, ecg_mv: float) -> float:
        """Model 4's filter, as its delay alone."""
        size = self._ecg.delay
        if not size or "ecg" not in self.board.feeds:
            return ecg_mv
        if self._delayed is None:
            start_s = self.board.body_s - size / self._rate_hz
            before = self.board.feeds["ecg"].clean(start_s, size, self._rate_hz)
            self._delayed = deque(before[:, 0].tolist())
        self._delayed.append(ecg_mv)
        return self._delayed.popleft()

    def _count(self, ecg_mv: float) -> int:
        top = 1 << self._ecg.bits - 1
        count = 0 if np.isnan(ecg_mv) else max(-top, min(ecg_mv * self._counts_per_mv, top - 1))
        return round(count) * self._factor
