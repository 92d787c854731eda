"""Lying or upright, from the trunk's angle to gravity."""

import math
from enum import IntEnum

from dsp_ext.motion.epochs import Stretch
from dsp_ext.motion.gait import Gait

LYING_DEG = 57.0
HYSTERESIS_DEG = 4.0
CERTAIN_DEG = 20.0

USUAL_AXIS = 1
OUTWARD_AXIS = 2
ASSUMED_QUALITY = 0.5


class Posture(IntEnum):
    UPRIGHT = 0
    LYING = 1


class PostureTracker:
    """Upside down counts as upright: it is far likelier of the sensor than of its wearer.

    Unless told which axis runs along the trunk, it assumes y until the wearer walks. It does not
    learn z, which mostly points out of the skin: chest compressions would teach it that.
    """

    def __init__(self, axis: int | None) -> None:
        self.axis: int | None = USUAL_AXIS if axis is None else axis
        """From 0; None while it is in doubt."""
        self._gait = Gait() if axis is None else None
        self._assumed = axis is None
        self._limit_deg = LYING_DEG

    def add(self, second: Stretch) -> tuple[Posture, float] | None:
        """The posture over the next second, and a quality from 0.5 to 1."""
        if self._gait and (walked := self._gait.add(second)) is not None:
            self.axis, self._assumed = None if walked == OUTWARD_AXIS else walked, False
        if self.axis is None or not second.shows_gravity:
            return None
        along = abs(second.mean_g[self.axis]) / math.hypot(*second.mean_g)
        tilt_deg = math.degrees(math.acos(min(along, 1.0)))
        lying = tilt_deg > self._limit_deg
        self._limit_deg = LYING_DEG + (-HYSTERESIS_DEG if lying else HYSTERESIS_DEG)
        certainty = min(abs(tilt_deg - LYING_DEG) / CERTAIN_DEG, 1.0)
        return Posture(lying), ASSUMED_QUALITY if self._assumed else (1 + certainty) / 2
