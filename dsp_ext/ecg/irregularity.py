"""Tells the disorder of atrial fibrillation from other rhythms.

Premature beats also make large steps, but they repeat a few patterns, and fibrillation does not.
Nor does it have a P wave, which decides where the intervals are few or in doubt.
"""

import math
from collections import deque
from collections.abc import Sequence
from operator import mul

from dsp_ext.ecg.atria import Atria
from dsp_ext.ecg.intervals import disorder

FEWEST, SHORT, ENOUGH, LONG = 6, 16, 32, 64
"""Intervals. A verdict on fewer than `ENOUGH` needs the waves, and does not bind the next."""
FLOOR_S = 0.005
"""About the error of a beat's time, below which a finer clock must make no difference."""
WEIGHTS = (14.61, -4.71, 0.46, 0.9, -1.72, 0.91, 2.64)
"""A logistic regression on `features`, as `python -m benchmarks.irregularity` prints it."""
ATRIAL_WEIGHTS = (-6.14, -1.76, -3.85)
"""What `atrial_features` add to those log-odds, as `python -m benchmarks.strips` prints it."""
SUREST = 6.0
"""Intervals alone prove no more than these log-odds, so that a plain P wave overrules them."""
MOST_FROM_WAVES = 3.0
"""Other rhythms lack P waves too, so that alone must not make a regular one fibrillation."""
FLOOR_SIZE = 1e-3

MEMORY_BEATS, MEMORY_WEIGHT, MEMORY_LIMIT = 300, 0.6, 3.0
"""Where the present is in doubt, the last few minutes decide."""
BEGIN, END = 1.5, -0.5
EVEN = (BEGIN + END) / 2


def features(intervals_s: Sequence[float]) -> list[float]:
    """A constant, and the logarithms of three measures over a short and a long window."""
    found, latest = [1.0], [*intervals_s]
    for count in (SHORT, LONG):
        window = latest[-count:]
        middle_s, step_s, distance_s = disorder(window)
        distance_s *= math.sqrt(len(window) / count)  # Fewer points lie further apart.
        for value_s in middle_s, step_s, distance_s:
            found.append(math.log(value_s + FLOOR_S))
    return found


def interval_log_odds(intervals_s: Sequence[float]) -> float:
    return min(float(sum(map(mul, WEIGHTS, features(intervals_s)))), SUREST)


def atrial_features(atria: Atria) -> tuple[float, float, float]:
    return 1.0, math.log(atria.size + FLOOR_SIZE), atria.likeness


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
    def __init__(self, atrial_weights: Sequence[float] = ATRIAL_WEIGHTS) -> None:
        self._atrial_weights = atrial_weights
        self._intervals_s: deque[float] = deque(maxlen=LONG)
        self._verdict = Verdict()

    def add(self, interval_s: float, atria: Atria | None = None) -> bool | None:
        """Take the next interval between two beats that are not ventricular; None at first."""
        self._intervals_s.append(interval_s)
        if len(self._intervals_s) < (FEWEST if atria else ENOUGH):
            return None
        log_odds = interval_log_odds(self._intervals_s)
        if atria:
            from_waves = sum(map(mul, self._atrial_weights, atrial_features(atria)))
            log_odds += min(from_waves, MOST_FROM_WAVES)
        return log_odds > EVEN if len(self._intervals_s) < ENOUGH else self._verdict.add(log_odds)
