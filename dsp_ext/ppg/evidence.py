"""How much a run of upstrokes looks like the work of a heart."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from dsp_ext.ppg.pulses import Pulse

LEAST_ASYMMETRY = 1.05
"""A sine, as of aliased flicker or a swinging probe, has 1."""
LONGEST_RISE_S = 0.38
"""Breathing and drift rise for longer."""
NO_EVIDENCE = -4.0


class Verdict(NamedTuple):
    evidence: float
    """About 4 for a clean train, and below 0 for noise."""
    interval_s: float
    height: float
    likeness: float
    """These three are medians."""


def weigh(run: Sequence[Pulse]) -> Verdict:
    """Pulses are alike, rise faster than they fall, and are even in spacing and in height.

    Noise can meet any one of these, and a fibrillating heart fails two, so they are summed.
    """
    intervals_s = [b.upstroke_s - a.upstroke_s for a, b in pairwise(run)]
    heights, likenesses = [each.height for each in run], [each.likeness for each in run]
    interval_s, height = median(intervals_s), median(heights)
    asymmetry = median([each.asymmetry for each in run])
    evidence = (
        (fmean(likenesses) - 0.9) / 0.1
        + (min(asymmetry, 1.7) - 1.4) / 0.25
        + (0.12 - _scatter(intervals_s, interval_s, 0.3)) / 0.07
        + (0.2 - _scatter(heights, height, 0.6)) / 0.12
    )
    if asymmetry < LEAST_ASYMMETRY or median([each.rise_s for each in run]) > LONGEST_RISE_S:
        evidence = NO_EVIDENCE
    return Verdict(max(evidence, NO_EVIDENCE), interval_s, height, median(likenesses))


def _scatter(values: list[float], usual: float, limit: float) -> float:
    return fmean([min(abs(value / usual - 1), limit) for value in values])
