"""Breathing rate, from the shapes of a patient's beats and pulses."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import LONG_GAP_S, Analysis, Context, Reading
from acquisition.analyses.findings import BreathPause, PulseShape, Qrs, QrsShape
from acquisition.analyses.motion.sway import acceleration_at
from acquisition.analyses.patient import SETTLED_S, F
from dsp_ext import breathing, ppg
from dsp_ext.breathing import QRS_REACH_S, WINDOW_S
from dsp_ext.conditioning import BANDS
from dsp_ext.ecg.history import History
from dsp_ext.motion.sites import is_on_limb
from dsp_ext.ppg import clues

Rows = NDArray[np.float64]

EVERY_S = 4
LEAST_STILLNESS = 0.8
"""Steps, sampled once a beat, can pass for breaths."""
DECIDED_S = 2.0
"""Every beat is found by then."""
KEEP_S = DECIDED_S + EVERY_S + 1
TILT_ROWS = 8
"""Averaged for each value of the chest's tilt."""
UNKNOWN = Reading(None, 0.0)


class Breathing(Analysis):
    """It reads only settled findings, so the order in which signals come does not matter."""

    can_wait = True
    units: Mapping[str, str] = {"resp_rate": "/min"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._finder = breathing.RateFinder()
        self._pauses = breathing.PauseFinder()
        self._reading = UNKNOWN
        self._stopped: bool | None = None
        self._measured_s = -math.inf

    def read(self, now_s: float) -> Mapping[str, Reading]:
        if now_s - self._measured_s >= EVERY_S:
            self._reading, self._measured_s = self._measure(now_s), now_s - now_s % EVERY_S
        if self._stopped is not None:
            self.context.note(BreathPause(now_s, self._stopped))
        return {"resp_rate": self._reading}

    def _measure(self, now_s: float) -> Reading:
        still, self._stopped = self.context.patient.stillness(now_s, WINDOW_S), None
        if still < LEAST_STILLNESS:
            self._pauses.forget()
            return Reading(None, 0.0, "moving")
        stop_s = now_s - SETTLED_S
        beats, pulses = self._shapes(QrsShape, stop_s), self._shapes(PulseShape, stop_s)
        if not (beats or pulses):
            return UNKNOWN
        sources = (
            (breathing.QRS, beats),
            (breathing.PULSE, pulses),
            (breathing.CHEST, self._tilt(stop_s)),
        )
        found = self._finder.find(sources, stop_s)
        stopped = self._pauses.follow(sources, found, self._finder.traces, stop_s)
        if found and not stopped:
            return Reading(round(found.rate, 1), found.quality * still)
        self._stopped = stopped
        return UNKNOWN

    def _tilt(self, stop_s: float) -> list[tuple[float, ...]]:
        context = self.context
        if "accel" not in context.kinds or is_on_limb(context.worn, context.kinds):
            return []
        times_s = stop_s + np.arange(-WINDOW_S * clues.RATE_HZ, 0) / clues.RATE_HZ
        if (axes_g := acceleration_at(context, times_s)) is None:
            return []
        rows = np.column_stack([times_s, breathing.chest_tilt(axes_g)])
        return [*map(tuple, rows.reshape(-1, TILT_ROWS, 2).mean(axis=1).tolist())]

    def _shapes(self, kind: type[F], stop_s: float) -> list[F]:
        """Those in the window, from this device or else from another."""
        patient = self.context.patient
        for device in (self.context.device, *patient.devices(kind)):
            if shapes := patient.between(kind, stop_s - WINDOW_S, stop_s, device):
                return shapes
        return []


class EcgBreathing(Breathing):
    """It also measures the shape of each normal beat."""

    band = BANDS["ecg"]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._history = History(self.band.rate_hz, len(context.info.channels), KEEP_S)
        self._reach = round(QRS_REACH_S * self.band.rate_hz)
        self._last_beat_s = self._done_s = self._due_s = -math.inf
        self._resumed_s = -math.inf
        """The position of the last long gap."""

    def process(self, wave: Rows) -> tuple[()]:
        self._history.append(wave)
        return ()

    def interrupt(self, lost_s: float) -> None:
        if lost_s >= LONG_GAP_S:
            self._resumed_s = self.context.position_s

    def read(self, now_s: float) -> Mapping[str, Reading]:
        if now_s >= self._due_s:
            self._measure_beats(now_s)
            # A second before each rate, so that another device finds them too.
            self._due_s = now_s + EVERY_S - (now_s + 1) % EVERY_S
        return super().read(now_s)

    def _measure_beats(self, now_s: float) -> None:
        context, was_noisy = self.context, self.context.patient.was_noisy
        held_s = max(now_s - KEEP_S + 2 * QRS_REACH_S, context.to_host_s(self._resumed_s))
        start_s, self._done_s = max(self._done_s, held_s), now_s - DECIDED_S
        any_noise = was_noisy("ecg", start_s - 1, self._done_s, context.device)
        for time_s, ventricular in context.own(Qrs, start_s, self._done_s):
            interval_s, self._last_beat_s = time_s - self._last_beat_s, time_s
            if ventricular or not 0 < interval_s < math.inf:
                continue
            if any_noise and was_noisy("ecg", time_s - 1, time_s, context.device):
                continue
            row = round(context.to_position_s(time_s) * self.band.rate_hz)
            rows = self._history.rows(row - self._reach, row + self._reach + 1)
            if measures := breathing.qrs_measures(rows):
                context.note(QrsShape(time_s, *measures, math.log(interval_s)))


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
