"""The fetal ECG as one wave, and its averaged beat."""

from typing import NamedTuple

import numpy as np

from dsp_ext.fetal.grid import HOP, RATE_HZ, TINY, Floats, Indices, samples, turn_down
from dsp_ext.fetal.loops import cut
from dsp_ext.fetal.noise import shrink
from dsp_ext.fetal.separation import periodic_components
from dsp_ext.fetal.tracking import HALF, LONGEST, MIN_BEATS
from dsp_ext.fetal.window import Window

BEFORE, AFTER = samples(0.16), samples(0.28)
SHRINK_DEVIATIONS = 1.0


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
        self, window: Window, rest: Floats, beats: Indices, stop: int
    ) -> tuple[Floats, Average | None]:
        """The window's wave, NaN away from the beats, and the average of those before `stop`."""
        wave = np.full(rest.shape[1], np.nan)
        whole = beats[(beats >= BEFORE) & (beats < stop)]
        if len(whole) < MIN_BEATS:
            return wave, None
        component = periodic_components(turn_down(rest, HOP), beats)[:1] @ rest
        mean = cut(component, whole - BEFORE, BEFORE + AFTER).mean(axis=0)[0]
        qrs = mean[BEFORE - HALF : BEFORE + HALF]
        in_leads = cut(rest, whole - HALF, 2 * HALF).mean(axis=0)
        scale = self._sign(qrs) * np.ptp(in_leads, axis=1).max() / (np.ptp(qrs) + TINY)

        near = np.zeros(len(wave), dtype=np.bool_)
        for beat in beats:
            near[max(beat - LONGEST // 2, 0) : beat + LONGEST // 2] = True
        near &= window.known.any(axis=0)
        wave[near] = scale * shrink(component, SHRINK_DEVIATIONS)[0, near]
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
