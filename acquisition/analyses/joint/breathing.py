"""Breathing rate, from the shapes of a patient's beats and pulses."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.findings import PulseShape, Qrs, QrsShape
from acquisition.analyses.motion.sway import acceleration_at
from acquisition.analyses.patient import SETTLED_S
from dsp_ext import ppg
from dsp_ext.breathing import QRS_REACH_S, WINDOW_S, breathing_rate, chest_tilt, qrs_traces
from dsp_ext.conditioning import BANDS
from dsp_ext.ecg.history import History
from dsp_ext.motion.sites import is_on_limb
from dsp_ext.ppg import clues

Rows = NDArray[np.float64]

EVERY_S = 2
LEAST_STILLNESS = 0.8
"""Steps, sampled once a beat, can pass for breaths."""
DECIDED_S = 2.0
"""Every beat is found by then."""
KEEP_S = 4.0
TILT_ROWS = 8
"""Averaged for each value of the chest's tilt."""


class Breathing(Analysis):
    """It reads only settled findings, so the order in which signals come does not matter."""

    can_wait = True
    units: Mapping[str, str] = {"resp_rate": "/min"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._reading = Reading(None, 0.0)
        self._measured_s = -math.inf

    def read(self, now_s: float) -> Mapping[str, Reading]:
        if now_s - self._measured_s >= EVERY_S:
            self._reading, self._measured_s = self._measure(now_s), now_s - now_s % EVERY_S
        return {"resp_rate": self._reading}

    def _measure(self, now_s: float) -> Reading:
        still = self.context.patient.stillness(now_s, WINDOW_S)
        if still < LEAST_STILLNESS:
            return Reading(None, 0.0, "moving")
        stop_s = now_s - SETTLED_S
        traces = self._traces(QrsShape, stop_s) | self._traces(PulseShape, stop_s)
        if traces:
            traces |= self._tilt(stop_s)
        if (found := breathing_rate(traces, stop_s)) is None:
            return Reading(None, 0.0)
        return Reading(round(found[0], 1), found[1] * still)

    def _tilt(self, stop_s: float) -> dict[str, Rows]:
        context = self.context
        times_s = stop_s + np.arange(-WINDOW_S * clues.RATE_HZ, 0) / clues.RATE_HZ
        if is_on_limb(context.worn, context.kinds):
            return {}
        if (axes_g := acceleration_at(context, times_s)) is None:
            return {}
        rows = np.column_stack([times_s, chest_tilt(axes_g)])
        return {"chest_tilt": rows.reshape(-1, TILT_ROWS, 2).mean(axis=1)}

    def _traces(self, kind: type[QrsShape | PulseShape], stop_s: float) -> dict[str, Rows]:
        """Rows of time and value for each field, from this device or else from another."""
        patient = self.context.patient
        for device in (self.context.device, *patient.devices(kind)):
            if shapes := patient.between(kind, stop_s - WINDOW_S, stop_s, device):
                rows = np.array(shapes)
                return {name: rows[:, [0, i]] for i, name in enumerate(kind._fields) if i}
        return {}


class EcgBreathing(Breathing):
    """It also measures the shape of each normal beat."""

    band = BANDS["ecg"]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._history = History(self.band.rate_hz, len(context.info.channels), KEEP_S)
        self._last_beat_s = self._done_s = -math.inf

    def process(self, wave: Rows) -> tuple[()]:
        self._history.append(wave)
        return ()

    def read(self, now_s: float) -> Mapping[str, Reading]:
        start_s = max(self._done_s, now_s - KEEP_S + 2 * QRS_REACH_S)
        self._done_s = now_s - DECIDED_S
        for beat in self.context.own(Qrs, start_s, self._done_s):
            interval_s, self._last_beat_s = beat.time_s - self._last_beat_s, beat.time_s
            usable = not beat.ventricular and 0 < interval_s < math.inf
            usable &= not self.context.patient.was_noisy(
                "ecg", beat.time_s - 1, beat.time_s, self.context.device
            )
            if usable and (traces := qrs_traces(self._around(beat.time_s), interval_s)):
                self.context.note(QrsShape(beat.time_s, **traces))
        return super().read(now_s)

    def _around(self, time_s: float) -> Rows:
        row = round(self.context.to_position_s(time_s) * self.band.rate_hz)
        reach = round(QRS_REACH_S * self.band.rate_hz)
        return self._history.rows(row - reach, row + reach + 1)


class PpgBreathing(Breathing):
    """A device that also has an ECG reports the rate with that."""

    band = ppg.BAND

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._choose_units()

    def read(self, now_s: float) -> Mapping[str, Reading]:
        self._choose_units()
        return super().read(now_s) if self.units else {}

    def _choose_units(self) -> None:
        self.units = {} if "ecg" in self.context.kinds else Breathing.units
