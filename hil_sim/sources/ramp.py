"""A sawtooth that counts the samples taken, so that a lost or repeated one shows."""

from collections.abc import Sequence

import numpy as np

from hil_sim.sources.source import Source
from hil_sim.sources.synthetic import SENSORS
from hil_sim.sources.track import Array

RAMP_PERIOD = 1000
RAMP_STEPS = {"ecg": 0.01, "abdominal": 0.01, "accel": 0.01, "ppg": 1.0}
"""Sample number n, counted from 0, is `n % RAMP_PERIOD` steps on every channel."""


class Ramp(Source):
    def __init__(self, kind: str, names: Sequence[int | str] | None) -> None:
        sensor = SENSORS[kind]
        self.channels = tuple(map(str, names or sensor.usual))
        self.unit = sensor.unit
        self.rate_hz = sensor.rate_hz
        self.peak = RAMP_PERIOD * RAMP_STEPS[kind]
        self._steps = np.full(len(self.channels), RAMP_STEPS[kind])
        self._taken = 0
        self._next_s = 0.0

    def power(self) -> Array:
        return np.asarray(self._steps**2 * np.arange(RAMP_PERIOD).var())

    def look(self, start_s: float, count: int, rate_hz: float) -> Array:
        """What `take` would give next or, for a span just taken, what it gave."""
        return self._from(self._taken + min(round((start_s - self._next_s) * rate_hz), 0), count)

    def take(self, start_s: float, count: int, rate_hz: float) -> Array:
        self._taken += count
        self._next_s = start_s + count / rate_hz
        return self._from(self._taken - count, count)

    def _from(self, first: int, count: int) -> Array:
        return np.outer(np.arange(first, first + count) % RAMP_PERIOD, self._steps)
