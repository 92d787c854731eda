"""How much a run of upstrokes looks like the work of a heart.

The constants were chosen on BIDMC, two thirds of Challenge 2015's patients, and synthetic noise.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dsp_ext.ppg.pulses import BAND
from dsp_ext.ppg.shapes import Pulse, traits

NO_EVIDENCE = -4.0
BRISK_RISE_S = 0.24
"""Breathing and drift take longer."""
SHORTEST_INTERVAL_S = 0.225
"""No heart pumps faster. Some monitors put out a ripple of 5 Hz while they search for a pulse."""
HIGHEST_PITCH_HZ = 5.3
"""Of a faster ripple only every second or third wave is found, which looks like a fast heart.
Lamps give one: 120 Hz, sampled at 64, is 8 Hz. Pulses in BIDMC, Challenge 2015 and on wrists
reached 5.1."""


class Traits(NamedTuple):
    interval_s: float
    height: float
    likeness: float
    asymmetry: float
    rise_s: float
    """These five are medians."""
    mean_likeness: float
    interval_scatter: float
    height_scatter: float
    """Mean distances from the median, as shares of it. One pulse counts for 0.3 or 0.6 at most."""
    overtones: float
    """The share of the mean shape that a sine at the run's rate leaves unexplained. Flicker, a
    swinging probe and any noise narrow enough to repeat itself have next to none."""
    pitch_hz: float
    """The frequency about which the mean shape's power lies."""


def weigh(run: Sequence[Pulse]) -> tuple[float, Traits]:
    """The evidence is about 6 for a clean train, and below 0 for noise.

    Pulses are alike, no sine, brisk, steeper up than down, and even in spacing and height.
    Noise can meet any one of these, and some hearts fail any two, so they are summed.
    """
    usual = Traits._make(traits(run, BAND.rate_hz))
    if usual.interval_s < SHORTEST_INTERVAL_S or usual.pitch_hz > HIGHEST_PITCH_HZ:
        return NO_EVIDENCE, usual
    # The band's edge takes the overtones off a fast pulse.
    expected_overtones = 0.15 * min(usual.interval_s / 0.55, 1) ** 4
    evidence = (
        (usual.mean_likeness - 0.9) / (0.05 if usual.mean_likeness > 0.9 else 0.08)
        + min(2.2 * math.log(usual.overtones / expected_overtones), 1)
        - max(usual.rise_s - BRISK_RISE_S, 0) / 0.04
        + (min(max(usual.asymmetry, 1), 1.7) - 1.4) / 0.4
        + (0.12 - usual.interval_scatter) / 0.07
        + (0.2 - usual.height_scatter) / 0.15
    )
    return max(evidence, NO_EVIDENCE), usual
