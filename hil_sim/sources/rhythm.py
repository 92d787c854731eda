"""Values on a schedule, and events that recur at a scheduled rate.

Both are closed functions of time, so any moment can be asked for, in any order, for ever.
"""

import math
from collections.abc import Callable

import numpy as np

from hil_sim.sources.track import Array

_GRID_S = 0.1


def ease(progress: Array) -> Array:
    """Goes smoothly from 0 to 1 as `progress` does, and is flat outside."""
    part = np.clip(progress, 0, 1)
    return part * part * (3 - 2 * part)


def glide(times_s: Array, at_s: Array, values: Array, over_s: Array | float) -> Array:
    """A value that starts as `values[0]` and, from each `at_s`, eases to the next."""
    steps = np.diff(values, prepend=values[0])
    over_s = np.broadcast_to(over_s, at_s.shape)
    done = at_s + over_s <= times_s[0]
    result = np.full(len(times_s), values[0] + steps[done].sum())
    for i in np.flatnonzero(~done & (at_s < times_s[-1]) & (steps != 0)):
        result += steps[i] * ease((times_s - at_s[i]) / over_s[i])
    return result


class Wander:
    """A smooth random signal of variance 1 between two frequencies."""

    def __init__(self, low_hz: float, high_hz: float, rng: np.random.Generator) -> None:
        count = 7
        spread = (np.arange(count) + rng.random(count)) / count
        self._speeds = 2 * np.pi * low_hz * (high_hz / low_hz) ** spread
        self._phases = rng.uniform(0, 2 * np.pi, count)
        self._size = math.sqrt(2 / count)

    def __call__(self, times_s: Array) -> Array:
        return np.asarray(
            np.cos(times_s[:, None] * self._speeds + self._phases).sum(axis=1) * self._size
        )

    def integral(self, times_s: Array) -> Array:
        return np.sin(times_s[:, None] * self._speeds + self._phases) @ (self._size / self._speeds)


class Rhythm:
    """Events at a rate that steps at each `at_s`, on a clock that runs `lead_s(t)` ahead.

    The slope of `lead_s` is the relative change of rate, and must stay above -1.
    """

    def __init__(
        self, at_s: Array, per_minute: Array, lead_s: Callable[[Array], Array], phase: float
    ) -> None:
        self._at_s = at_s
        self._rates_hz = per_minute / 60
        self._lead_s = lead_s
        self._clock_s = at_s + lead_s(at_s)
        self._cycles = np.cumsum(np.r_[phase, np.diff(self._clock_s) * self._rates_hz[:-1]])

    def cycles(self, times_s: Array) -> Array:
        """How many cycles have passed. An event is where this crosses a whole number."""
        step = np.maximum(self._at_s.searchsorted(times_s, side="right") - 1, 0)
        elapsed_s = times_s + self._lead_s(times_s) - self._clock_s[step]
        return np.asarray(self._cycles[step] + elapsed_s * self._rates_hz[step], dtype=np.float64)

    def events_s(self, start_s: float, stop_s: float) -> Array:
        if stop_s <= start_s:
            return np.empty(0)
        grid_s, cycles = self.grid(start_s, stop_s)
        events_s = np.interp(np.arange(math.floor(cycles[0]) + 1, cycles[-1]), cycles, grid_s)
        return np.asarray(events_s[(events_s >= start_s) & (events_s < stop_s)], dtype=np.float64)

    def grid(self, start_s: float, stop_s: float) -> tuple[Array, Array]:
        """Times around a span and their cycles, close enough to interpolate between."""
        grid_s = np.arange(math.floor(start_s / _GRID_S) - 1, stop_s / _GRID_S + 2) * _GRID_S
        grid_s = np.union1d(grid_s, self._at_s[slice(*self._at_s.searchsorted(grid_s[[0, -1]]))])
        return grid_s, self.cycles(grid_s)


def shorter_interval_s(events_s: Array, longest_s: float) -> Array:
    """For each event, the time to its nearer neighbour, up to `longest_s`."""
    gaps_s = np.diff(events_s, prepend=-np.inf, append=np.inf)
    return np.minimum(np.minimum(gaps_s[:-1], gaps_s[1:]), longest_s)
