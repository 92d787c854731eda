"""Acceleration, summed up a quarter of a second at a time."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp_ext.motion.sums import Epochs

EPOCH_S = 0.25
GRAVITY_TOLERANCE_G = 0.5

Vector = tuple[float, float, float]


class Epoch(NamedTuple):
    mean_g: Vector
    """NaN, like the variance, where most of the epoch is unknown."""
    variance_g2: float
    peak_g: float
    peak_s: float


class Stretch(NamedTuple):
    """Several epochs as one."""

    mean_g: Vector
    activity_g: float
    """The root mean square distance from the mean."""
    peak_g: float

    @property
    def shows_gravity(self) -> bool:
        """False in free fall, for a dead sensor, and for one that is not scaled in g."""
        return abs(math.hypot(*self.mean_g) - 1) < GRAVITY_TOLERANCE_G

    def angle_deg(self, to: Vector) -> float:
        along = sum(a * b for a, b in zip(self.mean_g, to, strict=True))
        cosine = along / (math.hypot(*self.mean_g) * math.hypot(*to))
        return math.degrees(math.acos(max(-1.0, min(cosine, 1.0))))


class EpochCutter:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._kernel = Epochs(round(EPOCH_S * rate_hz))

    def process(self, rows: NDArray[np.float64]) -> list[Epoch]:
        return [
            Epoch((x, y, z), variance, peak, row / self._rate_hz)
            for x, y, z, variance, peak, row in self._kernel.process(rows)
        ]


def join(epochs: Iterable[Epoch]) -> Stretch | None:
    """Those of the epochs that are known, as one stretch."""
    known = [epoch for epoch in epochs if not math.isnan(epoch.variance_g2)]
    if not known:
        return None
    x, y, z = (sum(axis) / len(known) for axis in zip(*(e.mean_g for e in known), strict=True))
    scatter = sum(e.variance_g2 + math.dist(e.mean_g, (x, y, z)) ** 2 for e in known)
    return Stretch((x, y, z), math.sqrt(scatter / len(known)), max(e.peak_g for e in known))
