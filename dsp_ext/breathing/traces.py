"""The measures of a beat in which breathing leaves a trace, free of scale, and the chest's tilt."""

import math
from collections.abc import Sequence
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp_ext.ppg import Pulse

QRS_REACH_S = 0.12


class Origin(IntEnum):
    """How breaths reach a trace. Traces of one origin also fail together."""

    AXIS = auto()
    TIMING = auto()
    VESSELS = auto()
    CHEST = auto()


class Trace(NamedTuple):
    weight: float
    floor: float
    """A swing as small as this may come of sampling and filters alone."""
    slowest: float
    """It is not believed at this rate or under."""
    origin: Origin
    name: str


Source = tuple[tuple[Trace, ...], Sequence[tuple[float, ...]]]
"""Traces, and rows that each hold a time and their values."""

TIMING_SLOWEST = 8.0
"""Blood pressure too swings the heart's timing, at up to 9 a minute."""

QRS = (
    Trace(1.5, 0.004, 0.0, Origin.AXIS, "qrs_size"),
    Trace(1.0, 0.005, 0.0, Origin.AXIS, "qrs_area"),
    Trace(1.0, 0.008, 0.0, Origin.AXIS, "qrs_skew"),
    Trace(0.5, 0.003, TIMING_SLOWEST, Origin.TIMING, "beat_interval"),
)
PULSE = (
    Trace(1.75, 0.005, 0.0, Origin.VESSELS, "pulse_level"),
    Trace(0.7, 0.015, 0.0, Origin.VESSELS, "pulse_height"),
    Trace(0.9, 0.003, TIMING_SLOWEST, Origin.TIMING, "pulse_interval"),
)
CHEST = (Trace(1.5, 0.002, 0.0, Origin.CHEST, "chest_tilt"),)


def chest_tilt(axes_g: NDArray[np.float64]) -> NDArray[np.float64]:
    """Acceleration along the direction in which it swings most, in g."""
    centred = axes_g - axes_g.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred).eigenvectors[:, -1])


class PulseTraces:
    def __init__(self) -> None:
        self._last: Pulse | None = None
        self._height = self._level = 0.0

    def measure(self, pulse: Pulse) -> dict[str, float]:
        last, self._last = self._last, pulse
        if last is None:
            self._height = pulse.height
            return {}
        # Summing steps keeps a large offset from magnifying each change of the unit.
        self._height += 0.05 * (pulse.height - self._height)
        self._level += (pulse.level - last.level) / self._height
        return {
            "pulse_level": self._level,
            "pulse_height": math.log(pulse.height),
            "pulse_interval": math.log(pulse.upstroke_s - last.upstroke_s),
        }
