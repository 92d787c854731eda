"""How much a run of upstrokes looks like the work of a heart.

The constants were chosen on BIDMC, two thirds of Challenge 2015's patients, and synthetic noise.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from dsp_ext.ppg.pulses import BAND, Pulse

NO_EVIDENCE = -4.0
BRISK_RISE_S = 0.24
"""Breathing and drift take longer."""
SHORTEST_INTERVAL_S = 0.225
"""No heart pumps faster. Some monitors put out a ripple of 5 Hz while they search for a pulse."""


class Verdict(NamedTuple):
    evidence: float
    """About 6 for a clean train, and below 0 for noise."""
    interval_s: float
    height: float
    likeness: float
    asymmetry: float
    """These four are medians."""


def weigh(run: Sequence[Pulse]) -> Verdict:
    """Pulses are alike, no sine, brisk, steeper up than down, and even in spacing and height.

    Noise can meet any one of these, and some hearts fail any two, so they are summed.
    """
    intervals_s = [b.upstroke_s - a.upstroke_s for a, b in pairwise(run)]
    heights, likenesses = [each.height for each in run], [each.likeness for each in run]
    interval_s, height, likeness = median(intervals_s), median(heights), fmean(likenesses)
    asymmetry = median([each.asymmetry for each in run])
    # The band's edge takes the overtones off a fast pulse.
    usual_overtones = 0.15 * min(interval_s / 0.55, 1) ** 4
    evidence = (
        (likeness - 0.9) / (0.05 if likeness > 0.9 else 0.08)
        + min(2.2 * math.log(_overtones(run, interval_s) / usual_overtones), 1)
        - max(median([each.rise_s for each in run]) - BRISK_RISE_S, 0) / 0.04
        + (min(max(asymmetry, 1), 1.7) - 1.4) / 0.4
        + (0.12 - _scatter(intervals_s, interval_s, 0.3)) / 0.07
        + (0.2 - _scatter(heights, height, 0.6)) / 0.15
    )
    if interval_s < SHORTEST_INTERVAL_S:
        evidence = NO_EVIDENCE
    return Verdict(max(evidence, NO_EVIDENCE), interval_s, height, median(likenesses), asymmetry)


def _overtones(run: Sequence[Pulse], interval_s: float) -> float:
    """The share of the mean shape that a sine at the run's rate leaves unexplained.

    Flicker, a swinging probe and any noise narrow enough to repeat itself have next to none.
    """
    shape = np.add.reduce([each.shape for each in run])
    turns = np.exp(2j * math.pi / (interval_s * BAND.rate_hz) * np.arange(len(shape)))
    turns -= turns.sum() / len(turns)
    along, size, skew = complex(shape @ turns), np.vdot(turns, turns).real, complex(turns @ turns)
    fitted = size * abs(along) ** 2 - (skew.conjugate() * along**2).real
    return max(float(1 - 2 * fitted / (size**2 - abs(skew) ** 2) / (shape @ shape)), 1e-6)


def _scatter(values: list[float], usual: float, limit: float) -> float:
    return fmean([min(abs(value / usual - 1), limit) for value in values])
