"""A blood-pressure cuff, which is awake only for a while after each reading."""

from collections import deque
from datetime import datetime, timedelta
from typing import ClassVar

from pydantic import Field

from firmware_protocol.ble import blood_pressure
from firmware_protocol.ble.blood_pressure import CLOCK_UUID, MEASUREMENT_UUID, Status
from hil_sim.board import Board
from hil_sim.models.ble.base import READABLE_BATTERY, BatteryFirmware
from hil_sim.models.firmware import Gatt
from streaming.settings import Table

MEMORY = 60
SEND_S = 2.0
STORED_APART_S = 3600


class CuffSettings(Table):
    readings: tuple[tuple[float, float], ...] = Field(((120, 80),), min_length=1)
    period_s: float = Field(300, ge=1)
    awake_s: float = Field(30, ge=1)
    stored: int = Field(0, ge=0, lt=MEMORY)
    clock_error_s: float = Field(0, ge=-5e8, le=5e8)


class Cuff(BatteryFirmware):
    default_name = "Cuff 0001"
    kinds = ()
    gatt: ClassVar[Gatt] = {
        blood_pressure.SERVICE_UUID: {MEASUREMENT_UUID: ("indicate",)},
        blood_pressure.CLOCK_SERVICE_UUID: {CLOCK_UUID: ("read",)},
        **READABLE_BATTERY,
    }
    advertised = encrypted = (blood_pressure.SERVICE_UUID,)
    settings_table = CuffSettings

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self._settings = board.spec.settings_as(CuffSettings)
        self._memory: deque[bytes] = deque(maxlen=MEMORY)
        self._taken = 0
        self._zero = datetime.min
        board.asleep = False

    def on_connect(self) -> None:
        if not self._taken:
            self.board.begin()
            ahead_s = self._settings.clock_error_s - self.board.clock.now_s
            self._zero = datetime.now().replace(microsecond=0) + timedelta(seconds=ahead_s)
            for number in range(self._settings.stored, 0, -1):
                self._store(number * STORED_APART_S)
            self._measure()
        self.board.call_later(SEND_S, self._send)

    def on_disconnect(self) -> None:
        self.board.cancel(self._send)

    def on_read(self, channel: str) -> bytes:
        if channel == CLOCK_UUID:
            return blood_pressure.encode_clock(self._time(0))
        return super().on_read(channel)

    def _time(self, age_s: float) -> datetime:
        return self._zero + timedelta(seconds=self.board.clock.now_s - age_s)

    def _store(self, age_s: float) -> None:
        board, readings = self.board, self._settings.readings
        systolic, diastolic = readings[self._taken % len(readings)]
        self._taken += 1
        pressures: tuple[float | None, ...] = systolic, diastolic, (systolic + 2 * diastolic) // 3
        pulse_bpm, status = round(board.spec.patient.heart_rate), 0
        if not board.is_worn:
            pressures, status = (None,) * 3, Status.LOOSE_CUFF
        stamp = self._time(age_s)
        reading = blood_pressure.Measurement(pressures, True, stamp, pulse_bpm, None, status)
        self._memory.append(blood_pressure.encode(reading))

    def _measure(self) -> None:
        board = self.board
        self._store(0)
        board.asleep = False
        board.cancel(board.sleep)
        board.call_later(self._settings.awake_s, board.sleep)
        board.call_later(self._settings.period_s, self._measure)

    def _send(self) -> None:
        """Again and again, since a model cannot see when the host has subscribed."""
        for reading in self._memory:
            self.board.send(reading, MEASUREMENT_UUID, "pressure")
        self.board.call_later(SEND_S, self._send)
