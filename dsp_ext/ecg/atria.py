"""How plainly the beats of an average show that the atria beat before them."""

from typing import NamedTuple

import numpy as np

from dsp_ext.ecg import curves
from dsp_ext.ecg.averaging import COMPLEX_S, Floats, MeanBeat

WINDOW_S = (0.19, 0.015)
"""Before the onset of the complex."""
USUAL_ONSET_S = 0.045
SMOOTH_S = 0.005
TINY = 1e-9


class Atria(NamedTuple):
    """Neither measure depends on the lead's gain or sign."""

    size: float
    """The RMS of what precedes the complex, over the height of the complex."""
    likeness: float
    """The median correlation of each beat's part with the mean of the others."""


def atria(beat: MeanBeat, onset_s: float | None) -> Atria | None:
    """In the lead where the beats agree best. `onset_s` is the complex's mark, if it has one."""
    rate_hz = beat.rate_hz
    onset = beat.centre - USUAL_ONSET_S * rate_hz if onset_s is None else onset_s * rate_hz
    window = slice(*(round(onset - before_s * rate_hz) for before_s in WINDOW_S))
    reach = round(COMPLEX_S * rate_hz)
    heights = np.ptp(beat.wave[beat.centre - reach : beat.centre + reach], axis=0)
    found = [
        _in_lead(beat.beats[:, window, lead], heights[lead], rate_hz)
        for lead in np.flatnonzero(heights > 0)
    ]
    return max(found, key=lambda one: one.likeness, default=None)


def _in_lead(parts: Floats, height: float, rate_hz: float) -> Atria:
    parts = curves.smooth(parts[~np.isnan(parts).any(axis=1)].T, SMOOTH_S * rate_hz)
    ramp = np.linspace(-1, 1, len(parts))
    parts = parts - parts.mean(axis=0) - np.outer(ramp, ramp @ parts / (ramp @ ramp))
    shapes = _unit(parts)
    others = _unit(shapes.sum(axis=1, keepdims=True) - shapes)
    likeness = np.median((shapes * others).sum(axis=0))
    return Atria(float(np.median(parts, axis=1).std() / height), float(likeness))


def _unit(columns: Floats) -> Floats:
    return np.asarray(columns / (np.linalg.norm(columns, axis=0) + TINY))
