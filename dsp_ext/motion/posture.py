"""Lying or upright, from the trunk's angle to gravity."""

from enum import IntEnum

from dsp_ext.motion.epochs import Stretch, Vector

LYING_DEG = 55.0
HYSTERESIS_DEG = 5.0
CERTAIN_DEG = 20.0


class Posture(IntEnum):
    UPRIGHT = 0
    LYING = 1


class PostureTracker:
    """Upside down counts as upright: it is far likelier of the sensor than of its wearer."""

    def __init__(self, upright: Vector) -> None:
        self._upright = upright
        self._limit_deg = LYING_DEG

    def read(self, stretch: Stretch) -> tuple[Posture, float]:
        """The posture over a stretch that shows gravity, and a quality from 0.5 to 1."""
        angle_deg = stretch.angle_deg(self._upright)
        tilt_deg = min(angle_deg, 180 - angle_deg)
        lying = tilt_deg > self._limit_deg
        self._limit_deg = LYING_DEG + (-HYSTERESIS_DEG if lying else HYSTERESIS_DEG)
        certainty = min(abs(tilt_deg - LYING_DEG) / CERTAIN_DEG, 1.0)
        return Posture(lying), (1 + certainty) / 2
