"""Finds the trunk's long axis from walking, which is done upright."""

import math

from dsp_ext.motion.epochs import Stretch

WALK_S = 10
WALK_G = (0.1, 1.0)
LEAST_BOUNCE_G = 0.15
STEADY_DEG = 15.0


class Gait:
    """Walking is `WALK_S` seconds on end of bouncing, in which the trunk keeps its angle."""

    def __init__(self) -> None:
        self._first: Stretch | None = None
        self._seconds = 0

    def add(self, second: Stretch) -> int | None:
        """While the wearer walks, the axis nearest to the vertical, from 0."""
        low_g, high_g = WALK_G
        bounces = second.peak_g - math.hypot(*second.mean_g) >= LEAST_BOUNCE_G
        if not (bounces and second.shows_gravity and low_g <= second.activity_g <= high_g):
            self._first = None
            return None
        if self._first is None or second.angle_deg(self._first.mean_g) > STEADY_DEG:
            self._first, self._seconds = second, 0
        self._seconds += 1
        sizes_g = [abs(each) for each in second.mean_g]
        return sizes_g.index(max(sizes_g)) if self._seconds >= WALK_S else None
