"""The measures of a beat in which breathing leaves a trace, free of scale, and the chest's tilt."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp_ext.ppg import Pulse

QRS_REACH_S = 0.12
QRS_SHARE = 0.6
"""Of the rows around a beat; the rest give the baseline."""


class Trace(NamedTuple):
    weight: float
    floor: float
    """A swing as small as this may come of sampling and filters alone."""
    is_timing: bool = False
    """Blood pressure too swings the heart's timing, at up to 9 a minute."""
    is_vascular: bool = False
    """Whether it follows those slow swings."""


TRACES = {
    "qrs_size": Trace(1.5, 0.004),
    "qrs_area": Trace(1.0, 0.005),
    "qrs_skew": Trace(1.0, 0.008),
    "beat_interval": Trace(0.5, 0.003, is_timing=True, is_vascular=True),
    "pulse_level": Trace(1.75, 0.005, is_vascular=True),
    "pulse_height": Trace(0.6, 0.015, is_vascular=True),
    "pulse_interval": Trace(0.7, 0.003, is_timing=True, is_vascular=True),
    "chest_tilt": Trace(1.5, 0.002),
}


def qrs_traces(rows: NDArray[np.float64], interval_s: float) -> dict[str, float]:
    """From the rows within `QRS_REACH_S` of a beat, with all known leads pooled."""
    if math.isnan(rows.sum()):
        rows = rows[:, ~np.isnan(rows).any(axis=0)]
    edge = round(len(rows) * (1 - QRS_SHARE) / 2)
    qrs = rows[edge:-edge]
    mean = qrs.sum(axis=0) / len(qrs)
    squares = np.square(centred := qrs - mean)
    if not (power := squares.sum() / len(qrs)) > 0:
        return {}
    area = mean - (rows[:edge] + rows[-edge:]).sum(axis=0) / (2 * edge)
    cubes = (squares * centred).sum(axis=0) / len(qrs)
    signs = np.copysign(1.0, cubes) if len(cubes) > 1 else np.ones(1)
    return {
        "qrs_size": math.log(power) / 2,
        "qrs_area": float(signs @ area) / math.sqrt(power),
        "qrs_skew": float(signs @ cubes) / power**1.5,
        "beat_interval": math.log(interval_s),
    }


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
