"""How plainly the beats of an average show that the atria beat before them."""

from typing import NamedTuple

from dsp_ext.ecg import curves, stacks
from dsp_ext.ecg.averaging import COMPLEX_S, MeanBeat

WINDOW_S = (0.19, 0.015)
"""Before the onset of the complex."""
USUAL_ONSET_S = 0.045
SMOOTH_S = 0.005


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
    heights = curves.heights(beat.wave[beat.centre - reach : beat.centre + reach])
    found = []
    for lead, height in enumerate(heights):
        if height > 0:
            parts = curves.smooth(beat.beats[:, window, lead].T, SMOOTH_S * rate_hz)
            size_mv, likeness = stacks.agreement(parts)
            found.append(Atria(size_mv / height, likeness))
    return max(found, key=lambda one: one.likeness, default=None)
