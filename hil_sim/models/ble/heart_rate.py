"""A chest strap with the standard Heart Rate service."""

from typing import ClassVar

import numpy as np

from firmware_protocol.ble import heart_rate
from hil_sim.board import Board
from hil_sim.models.ble.base import NOTIFYING_BATTERY, Meter
from hil_sim.models.firmware import Gatt
from hil_sim.models.pleth import rate_bpm
from streaming.settings import Table

PERIOD_S = 1.0


class StrapSettings(Table):
    intervals: bool = True
    senses_contact: bool = True


class Strap(Meter):
    default_name = "HRM 0001"
    gatt: ClassVar[Gatt] = {
        heart_rate.SERVICE_UUID: {heart_rate.MEASUREMENT_UUID: ("notify",)},
        **NOTIFYING_BATTERY,
    }
    advertised = (heart_rate.SERVICE_UUID,)
    settings_table = StrapSettings

    def __init__(self, board: Board) -> None:
        super().__init__(board, PERIOD_S)
        self._settings = board.spec.settings_as(StrapSettings)
        self._last_tick: list[int] = []
        self._shown_bpm = 0

    def _measure(self, body_s: float, *, worn: bool) -> None:
        intervals: tuple[int, ...] = ()
        if worn:
            self._shown_bpm = round(rate_bpm(self.board))
            intervals = self._new_intervals(body_s) if self._settings.intervals else ()
        else:
            self._last_tick = []
        contact = worn if self._settings.senses_contact else None
        # Off the skin, only the contact bit keeps the last rate from passing for a new one.
        shown_bpm = self._shown_bpm if worn or self._settings.senses_contact else 0
        measurement = heart_rate.Measurement(shown_bpm, contact, None, intervals)
        self.board.send(heart_rate.encode(measurement), heart_rate.MEASUREMENT_UUID, "ecg")

    def _new_intervals(self, body_s: float) -> tuple[int, ...]:
        speed = self.board.clock.speed
        beats_s = self.board.patient.beats_s(body_s - PERIOD_S / speed, body_s)
        ticks = self._last_tick + [round(t * speed * heart_rate.TICKS_PER_S) for t in beats_s]
        self._last_tick = ticks[-1:]
        return tuple(min(int(step), 0xFFFF) for step in np.diff(ticks))
