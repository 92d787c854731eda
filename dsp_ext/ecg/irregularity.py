"""Tells the disorder of atrial fibrillation from other rhythms, by beat intervals alone.

Premature beats also make large steps, but they repeat a few patterns, and fibrillation does not.
"""

import math
from collections import deque
from collections.abc import Sequence
from operator import mul

import numpy as np

from dsp_ext.ecg.disorder import disorder

SHORT, FEWEST, LONG = 16, 32, 64
FLOOR_S = 0.005
"""About the error of a beat's time, below which a finer clock must make no difference."""
WEIGHTS = (14.61, -4.71, 0.46, 0.9, -1.72, 0.91, 2.64)
"""A logistic regression on `features`, as `python -m benchmarks.irregularity` prints it."""

MEMORY_BEATS, MEMORY_WEIGHT, MEMORY_LIMIT = 300, 0.6, 3.0
"""Where the present is in doubt, the last few minutes decide."""
BEGIN, END = 1.5, -0.5


def features(intervals_s: Sequence[float]) -> list[float]:
    """A constant, and the logarithms of three measures over a short and a long window."""
    found, latest = [1.0], np.array(intervals_s)
    for count in (SHORT, LONG):
        window = latest[-count:]
        middle_s, step_s, distance_s = disorder(window)
        distance_s *= math.sqrt(len(window) / count)  # Fewer points lie further apart.
        found += [math.log(value_s + FLOOR_S) for value_s in (middle_s, step_s, distance_s)]
    return found


class Verdict:
    """Turns each beat's log-odds into a state that does not flicker."""

    def __init__(self) -> None:
        self.irregular = False
        self._memory = 0.0

    def add(self, log_odds: float) -> bool:
        limited = min(max(log_odds, -MEMORY_LIMIT), MEMORY_LIMIT)
        self._memory += (limited - self._memory) / MEMORY_BEATS
        needed = END if self.irregular else BEGIN
        self.irregular = log_odds + MEMORY_WEIGHT * self._memory > needed
        return self.irregular


class Irregularity:
    def __init__(self) -> None:
        self._intervals_s: deque[float] = deque(maxlen=LONG)
        self._verdict = Verdict()

    def add(self, interval_s: float) -> bool | None:
        """Take the next interval between two beats that are not ventricular; None at first."""
        self._intervals_s.append(interval_s)
        if len(self._intervals_s) < FEWEST:
            return None
        return self._verdict.add(sum(map(mul, WEIGHTS, features(self._intervals_s))))
