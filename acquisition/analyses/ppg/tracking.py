"""The pulse rate of a wearer who moves, from the light and the device's own acceleration."""

import math

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Context
from acquisition.analyses.motion.sway import acceleration_at
from acquisition.analyses.patient import SETTLED_S
from dsp_ext.ecg.history import History
from dsp_ext.ppg import BAND, Optics
from dsp_ext.ppg.clues import RATE_HZ, WINDOW_S, is_misfit
from dsp_ext.ppg.spectra import ROWS, Spectra
from dsp_ext.ppg.tracker import EVERY_S, RateTracker, Track

FORGET_S = 10.0

_STEP = round(BAND.rate_hz / RATE_HZ)
_OFFSETS_S = np.arange(ROWS + 1) / RATE_HZ


class Tracking:
    """Its window ends `SETTLED_S` ago, so the order in which the signals come does not matter."""

    def __init__(self, context: Context, optics: Optics) -> None:
        self._context = context
        self._optics = optics
        self._history = History(BAND.rate_hz, len(context.info.channels), WINDOW_S + SETTLED_S + 2)
        self._spectra = Spectra(optics.colours)
        self._tracker = RateTracker()
        self._track: Track | None = None
        self._tried_s = self._fed_s = self._assumed_s = self._waits_until_s = -math.inf
        self._assumed_bpm = 0.0

    def append(self, wave: NDArray[np.float64]) -> None:
        self._history.append(wave)

    def rest(self, now_s: float, rate_bpm: float) -> None:
        """In place of `read`, while single pulses leave no doubt. It resumes from their rate."""
        self._assumed_s, self._assumed_bpm, self._track = now_s, rate_bpm, None
        self._tried_s = self._waits_until_s = -math.inf

    def forget(self) -> None:
        """The rate or the light has changed, and all that was seen before would mislead."""
        self._track, self._fed_s, self._assumed_s = None, -math.inf, -math.inf

    def end(self, now_s: float) -> None:
        """No pulses show. If sure ones just did, wait until they have left the window."""
        if now_s - self._assumed_s < FORGET_S:
            self._waits_until_s = self._assumed_s + WINDOW_S + SETTLED_S
            self.forget()

    def read(self, now_s: float) -> Track | None:
        if now_s - self._tried_s >= EVERY_S and now_s >= self._waits_until_s:
            self._track, self._tried_s = self._follow(now_s), now_s
        return self._track

    def _follow(self, now_s: float) -> Track | None:
        context = self._context
        stop = round((context.position_s - SETTLED_S) * BAND.rate_hz)
        if (start := stop - _STEP * (ROWS + 1)) < 0:
            return None
        times_s = context.to_host_s(start / BAND.rate_hz) + _OFFSETS_S * context.stretch
        if (acceleration_g := acceleration_at(context, times_s)) is None:
            return None
        if now_s - self._fed_s > FORGET_S:
            self._spectra, self._tracker = Spectra(self._optics.colours), RateTracker()
        if self._assumed_s > max(self._fed_s, now_s - FORGET_S):
            self._tracker.assume(self._assumed_bpm)
        light = self._optics.lights(self._history.rows(start, stop)[::_STEP])
        if (curves := self._spectra.add(light, acceleration_g)) is None:
            return None
        if is_misfit(curves):
            self.forget()
            return None
        self._fed_s = now_s
        return self._tracker.add(curves)
