"""Gives an ECG in a converter's counts the size that one in mV would have."""

import math
from collections import deque

import numpy as np

from dsp_ext.ecg.history import Rows

USUAL_MV = 1.2
WINDOW_S = 2.0
"""It holds a beat from 30 a minute on."""
SLOPE_S = 0.02
PEAKED = 8.0
"""A window's steepest slope over its median one. Gaussian noise gives about 5, and hum 1.4."""
ALIKE = 1.5
WINDOWS = 3


class Sizer:
    """Telling a still heart from noise takes limits in mV, which counts would always exceed.

    An amplifier's gain is constant, so the size is learned once, from the first steady beats, and
    kept when they stop. Until then whatever comes is given the usual size, so noise stays loud.
    The first window is held back, lest what comes before its beat be magnified into one.
    """

    def __init__(self, rate_hz: float) -> None:
        self._length = round(WINDOW_S * rate_hz)
        self._lag = round(SLOPE_S * rate_hz)
        self._parts: list[Rows] = []
        self._size = self._last_span = 0.0
        self._peaked_sizes: deque[float] = deque(maxlen=WINDOWS)
        self._is_first, self._is_learned = True, False

    def process(self, wave: Rows) -> Rows:
        """Takes a wave without its baseline."""
        if self._is_learned:
            return wave * (USUAL_MV / self._size)
        is_first = self._is_first
        if is_first and not self._parts and np.isnan(wave).all():
            return wave
        self._parts.append(wave.copy())
        window = np.concatenate(self._parts)
        size = max(self._size, span := _span(window))
        if len(window) >= self._length:
            self._parts, self._is_first = [], False
            self._learn(window, span)
        elif is_first:
            return wave[:0]
        return (window if is_first else wave) * (USUAL_MV / size if size else 0.0)

    def _learn(self, window: Rows, span: float) -> None:
        if span:  # The smaller of two, since one jolt must not shrink the next beats to a pause.
            self._size, self._last_span = min(span, self._last_span or span), span
        slopes = np.abs(window[self._lag :] - window[: -self._lag])
        slopes = np.fmax.reduce(slopes, axis=1)  # A lead that is off leaves the others.
        if not slopes.max() > PEAKED * np.median(slopes):
            self._peaked_sizes.clear()
            return
        sizes = self._peaked_sizes
        sizes.append(span)
        if len(sizes) == WINDOWS and max(sizes) < ALIKE * min(sizes):
            self._size, self._is_learned = float(np.median(sizes)), True


def _span(wave: Rows) -> float:
    """From the lowest known sample to the highest, in the largest lead."""
    highest = np.fmax.reduce(wave, axis=0, initial=-math.inf)
    return float(np.max(highest - np.fmin.reduce(wave, axis=0, initial=math.inf), initial=0))
