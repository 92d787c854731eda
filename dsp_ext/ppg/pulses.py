"""Finds what may be pulses, and measures each."""

import numpy as np
from numpy.typing import NDArray

from dsp_ext.conditioning import Band
from dsp_ext.ppg.shapes import AHEAD, Gauge, Pulse
from dsp_ext.ppg.upstrokes import Upstrokes

Floats = NDArray[np.float64]

BAND = Band(50.0, None, 6.0)
VOTE_S = 2.0
VOTE_WEIGHT = 0.1
LEAST_CLEARANCE = 0.1
FLAT_SHARE = 1e-5

MASK = {
    -3.2: 0.08,
    -2.5: 0.1,
    -1.5: 0.15,
    -0.6: 0.25,
    -0.4: 0.4,
    -0.2: 0.6,
    -0.16: 1,
    0.16: 1,
    0.2: 0.5,
    0.4: 0.3,
}
"""By seconds from an upstroke, the share of a slope there that a clear upstroke exceeds."""

_VOTE = round(VOTE_S * BAND.rate_hz)


class PulseDetector:
    """Takes rows in `BAND`, either way up and in any scale. Noise too gives it pulses."""

    def __init__(self, weights: Floats) -> None:
        offsets_s = np.arange(round(min(MASK) * BAND.rate_hz), AHEAD + 1) / BAND.rate_hz
        mask = np.interp(offsets_s, list(MASK), list(MASK.values()))
        self._kernel = Upstrokes(weights, mask, AHEAD, LEAST_CLEARANCE, _VOTE, VOTE_WEIGHT)
        self._gauge = Gauge(BAND.rate_hz)

    def process(self, rows: Floats) -> list[Pulse]:
        found = self._kernel.process(rows)
        return [pulse for each in found if (pulse := self._gauge.measure(*each))]

    def is_unknown(self) -> bool:
        return self._kernel.unknown_row == self._kernel.rows - 1

    def is_flat(self) -> bool:
        low, high = self._kernel.extremes(_VOTE, False)
        return high - low <= FLAT_SHARE * abs(high) + 1e-15

    def slope_span(self) -> float:
        """From the least to the greatest slope of the last `VOTE_S`, per second."""
        low, high = self._kernel.extremes(_VOTE - 1, True)
        return (high - low) * BAND.rate_hz
