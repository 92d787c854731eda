"""The fetal ECG as one wave, and its averaged beat."""

from typing import NamedTuple

import numpy as np

from dsp_ext.fetal.grid import HOP, RATE_HZ, TINY, Floats, Indices, samples
from dsp_ext.fetal.loops import mean_piece
from dsp_ext.fetal.noise import shrink
from dsp_ext.fetal.separation import periodic_components, turn_down
from dsp_ext.fetal.tracking import HALF, LONGEST, MIN_BEATS
from dsp_ext.fetal.window import Window

BEFORE, AFTER = samples(0.16), samples(0.28)
SHRINK_DEVIATIONS = 1.0
NEAR = LONGEST // 2
LEAD_IN = 2 * HOP
"""Before the span, for the wavelets to settle and to measure the noise."""


class Average(NamedTuple):
    start_s: float
    """As if it were the latest beat."""
    wave: Floats
    beats: int
    peak_s: float = BEFORE / RATE_HZ


class Extractor:
    """The component that repeats best with the fetal beats, at its size in its strongest lead."""

    def __init__(self) -> None:
        self._qrs: Floats | None = None

    def extract(
        self, window: Window, rest: Floats, beats: Indices, span: slice
    ) -> tuple[Floats, Average | None]:
        """The wave in `span`, NaN away from the beats, and the average of those before its end."""
        stop, times = span.stop, np.arange(span.start, span.stop)
        whole = beats[(beats >= BEFORE) & (beats < stop)]
        if len(whole) < MIN_BEATS:
            return np.full(len(times), np.nan), None
        component = periodic_components(turn_down(rest), beats)[:1].dot(rest)
        mean = mean_piece(component, whole - BEFORE, BEFORE + AFTER)[0]
        qrs = mean[BEFORE - HALF : BEFORE + HALF]
        in_leads = mean_piece(rest, whole - HALF, 2 * HALF)
        size = (in_leads.max(axis=1) - in_leads.min(axis=1)).max()
        scale = self._sign(qrs) * size / (qrs.max() - qrs.min() + TINY)

        first = max(span.start - LEAD_IN, 0)
        wave = scale * shrink(component[0, first:], SHRINK_DEVIATIONS)[times - first]
        after, until = (beats.searchsorted(times + lag, "right") for lag in (-NEAR, NEAR))
        wave[(after == until) | ~window.known[:, span].any(axis=0)] = np.nan
        if whole[-1] < stop - HOP:
            return wave, None
        start_s = (window.start + int(whole[-1]) - BEFORE) / RATE_HZ
        return wave, Average(start_s, scale * mean, len(whole))

    def _sign(self, qrs: Floats) -> float:
        """The largest peak points up at first. After that the wave keeps its polarity."""
        likeness = qrs[np.abs(qrs).argmax()] if self._qrs is None else qrs @ self._qrs
        sign = 1.0 if likeness >= 0 else -1.0
        self._qrs = sign * qrs
        return sign
