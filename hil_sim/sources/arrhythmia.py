"""When a heart beats, and where each beat starts.

Every rhythm is a pattern of beats that repeats, laid out in cycles of the heart's own clock. So
any moment can be asked for, as with a steady rate.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil_sim.sources.rhythm import Rhythm
from hil_sim.sources.track import Array, generator

_COUPLING = 0.6
"""How far into the cycle an ectopic beat comes."""
_RECOVERY = 0.35
"""The cycles that a rhythm leaves free before the next one's first beat."""
_RESET = 1.1
"""The cycles after an atrial ectopic: it resets the sinus node, so the pause does not make up."""
_IRREGULAR_BEATS = 997
_IRREGULAR_SPREAD = 0.22


class Beats(NamedTuple):
    times_s: Array
    origins: NDArray[np.str_]
    """Each is `normal`, `supraventricular`, `ventricular` or `paced`."""

    def where(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Beats":
        return Beats(self.times_s[chosen], self.origins[chosen])


class Pattern(NamedTuple):
    """For each beat, its origin and the cycles until the next."""

    origins: tuple[str, ...]
    steps: tuple[float, ...]


def pattern(rhythm: str, state: Mapping[str, Any], seed: int) -> Pattern:
    """What interrupts a sinus rhythm comes right after its first beat."""
    rate = state["heart_rate"] or 60
    between = state["normal_beats"]
    match rhythm:
        case "bigeminy":
            return _interrupted(1, "ventricular", [_COUPLING, 2 - _COUPLING])
        case "ventricular_ectopics":
            return _interrupted(between, "ventricular", [_COUPLING, 2 - _COUPLING])
        case "supraventricular_ectopics":
            return _interrupted(between, "supraventricular", [_COUPLING, _RESET])
        case "ventricular_runs":
            run = [rate / state["ventricular_rate"]] * (state["run_beats"] - 1)
            return _interrupted(between, "ventricular", [_COUPLING, *run, 2 - _COUPLING])
        case "pauses":
            return _interrupted(between, "", [max(state["pause_s"] * rate / 60, 1)])
        case "atrial_fibrillation":
            return _irregular(seed)
        case "ventricular_tachycardia":
            return Pattern(("ventricular",), (1,))
    return Pattern(("normal",), (1,))


def _interrupted(normal_beats: int, origin: str, steps: Sequence[float]) -> Pattern:
    rest = normal_beats - 1
    origins = ("normal", *[origin] * (len(steps) - 1), *["normal"] * rest)
    return Pattern(origins, (*steps, *[1] * rest))


@cache
def _irregular(seed: int) -> Pattern:
    steps = generator(seed, "irregular").lognormal(0, _IRREGULAR_SPREAD, _IRREGULAR_BEATS)
    return Pattern(("normal",) * len(steps), tuple(steps / steps.mean()))


class Heartbeat:
    """From each `at_s` on, a pattern runs on `clock`. It starts anew only when it changes."""

    def __init__(self, clock: Rhythm, at_s: Array, patterns: Sequence[Pattern]) -> None:
        changes = [i for i in range(len(patterns)) if not i or patterns[i] != patterns[i - 1]]
        self._clock = clock
        self._patterns = [patterns[i] for i in changes]
        self._changes_s = at_s[changes[1:]]
        ends = clock.cycles(self._changes_s)
        self._firsts = np.ceil(np.r_[clock.cycles(at_s[:1]), ends])
        self._starts = np.r_[-np.inf, self._firsts[1:]]
        self._stops = np.r_[np.minimum(ends, np.ceil(ends) - _RECOVERY), np.inf]

    def beats(self, start_s: float, stop_s: float) -> Beats:
        grid_s, cycles = self._clock.grid(start_s, max(start_s, stop_s))
        first, last = self._changes_s.searchsorted(grid_s[[0, -1]])
        parts = [self._part(i, cycles[0], cycles[-1]) for i in range(first, last + 1)]
        places, origins = map(np.concatenate, zip(*parts, strict=True))
        times_s = np.interp(places, cycles, grid_s)
        return Beats(times_s, origins).where((times_s >= start_s) & (times_s < stop_s))

    def _part(self, index: int, low: float, high: float) -> tuple[Array, NDArray[np.str_]]:
        """One pattern's beats between two readings of the clock, in cycles."""
        origins, steps = self._patterns[index]
        *offsets, period = np.cumsum([0, *steps])
        first = self._firsts[index]
        turns = np.arange(math.floor((low - first) / period), (high - first) / period)
        places = (first + period * turns[:, None] + offsets).ravel()
        inside = (places > low) & (places < high)
        inside &= (places >= self._starts[index]) & (places < self._stops[index])
        return places[inside], np.tile(origins, len(turns))[inside]
