"""Tells ventricular flutter and coarse fibrillation, whose waves must not be counted as beats."""

import math
from collections import deque

import numpy as np

from dsp_ext.ecg.beats import Beat
from dsp_ext.ecg.history import History

SPAN_S = 2.0
PEAK_HZ = (2.4, 9.0)
AROUND = (0.7, 1.4)
LEAST_RMS_MV = 0.07
CONCENTRATED = 0.7
CLEAR_QUALITY = 0.75
SECONDS = 4


class FibrillationWatch:
    def __init__(self, history: History) -> None:
        self._history = history
        self._clear_s = -math.inf
        self._seconds: deque[bool] = deque(maxlen=SECONDS)

    def add(self, beat: Beat) -> None:
        if beat.label == "normal" and beat.quality >= CLEAR_QUALITY:
            self._clear_s = beat.position_s

    def look(self, position_s: float) -> int:
        """Call it once a second. Return how many of the last `SECONDS` looked like fibrillation."""
        suspect = position_s - self._clear_s > SPAN_S
        self._seconds.append(suspect and concentration(self._history) > CONCENTRATED)
        return sum(self._seconds)


def concentration(history: History) -> float:
    """The share of the latest power that lies around one peak in the band of fibrillation.

    Beats spread their power over many harmonics, and motion has most of its own lower down.
    """
    size = round(SPAN_S * history.rate_hz)
    rows = history.rows(history.count - size, history.count)
    rows = rows[:, np.isfinite(rows.sum(axis=0))]
    taper = np.sin(np.linspace(0, np.pi, size))[:, None]
    power = (np.abs(np.fft.rfft(rows * taper, axis=0)) ** 2).sum(axis=1)
    total = power[2:].sum()
    if total <= (size * LEAST_RMS_MV / 2) ** 2:
        return 0.0
    low, high = (round(edge_hz * SPAN_S) for edge_hz in PEAK_HZ)
    peak = low + int(power[low : high + 1].argmax())
    return float(power[round(AROUND[0] * peak) : round(AROUND[1] * peak) + 1].sum() / total)
