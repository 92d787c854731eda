"""The pulse rate of a wearer who moves, from the light and the device's own acceleration."""

import math

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Context
from acquisition.analyses.motion.sway import acceleration_at
from acquisition.analyses.patient import SETTLED_S
from dsp_ext.ecg.history import History
from dsp_ext.ppg import BAND, Optics
from dsp_ext.ppg.clues import RATE_HZ, ROWS, WINDOW_S, clues
from dsp_ext.ppg.tracker import EVERY_S, RateTracker, Track

FORGET_S = 10.0

_STEP = round(BAND.rate_hz / RATE_HZ)


class Tracking:
    """Its window ends `SETTLED_S` ago, so the order in which the signals come does not matter."""

    def __init__(self, context: Context, optics: Optics) -> None:
        self._context = context
        self._colours = optics.colours
        self._history = History(BAND.rate_hz, len(self._colours), WINDOW_S + SETTLED_S + 2)
        self._tracker = RateTracker()
        self._track: Track | None = None
        self._tried_s = self._fed_s = -math.inf

    def append(self, wave: NDArray[np.float64]) -> None:
        self._history.append(wave)

    def read(self, now_s: float) -> Track | None:
        if now_s - self._tried_s >= EVERY_S:
            self._track, self._tried_s = self._follow(now_s), now_s - now_s % EVERY_S
        return self._track

    def _follow(self, now_s: float) -> Track | None:
        context = self._context
        stop = round((context.position_s - SETTLED_S) * BAND.rate_hz)
        if (start := stop - _STEP * (ROWS + 1)) < 0:
            return None
        first_s = context.to_host_s(start / BAND.rate_hz)
        times_s = first_s + np.arange(ROWS + 1) * context.stretch / RATE_HZ
        if (acceleration_g := acceleration_at(context, times_s)) is None:
            return None
        rows = self._history.rows(start, stop)[::_STEP]
        known = np.isfinite(rows).all(axis=0)
        light = rows[:, known] @ self._colours[known][:, ~self._colours[~known].any(axis=0)]
        light = light[:, np.diff(light, axis=0).std(axis=0) > 1e-9 * abs(light[0])]
        if not light.size:
            return None
        if now_s - self._fed_s > FORGET_S:
            self._tracker = RateTracker()
        self._fed_s = now_s
        return self._tracker.add(clues(light, acceleration_g))
