"""Baseline, variability, accelerations and decelerations of the fetal rate, after FIGO 2015."""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

SPAN_S = 600.0
"""The baseline's. A departure that lasts as long is a new baseline."""
BASELINE_S, ROUGH_BASELINE_S = 120, 45
LEVEL_BPM = 5.0
"""A rate this close to the baseline is on it."""
EPISODE_BPM, EPISODE_S, PROLONGED_S = 15.0, 15.0, 180.0
LOST_S = 10.0
LONG_LOST_S = 60.0
"""An episode holds the baseline for up to another `SPAN_S`; so long without a rate does not."""


class Episode(NamedTuple):
    start_s: float
    duration_s: float
    amplitude_bpm: float
    """Negative in a deceleration."""

    @property
    def prolonged(self) -> bool:
        return self.duration_s > PROLONGED_S


@dataclass
class _Departure:
    baseline_bpm: float
    points: list[tuple[float, float]] = field(default_factory=list)
    amplitude_bpm: float = 0.0

    @property
    def duration_s(self) -> float:
        return self.points[-1][0] - self.points[0][0] + 1

    @property
    def is_episode(self) -> bool:
        return abs(self.amplitude_bpm) > EPISODE_BPM and self.duration_s > EPISODE_S


class Trace:
    """Takes the rate once a second. An episode is timed from leaving the baseline to rejoining it.

    Departure: FIGO's "most horizontal segments" are the values near the commonest rate.
    """

    def __init__(self) -> None:
        self._calm: deque[tuple[float, float]] = deque(maxlen=round(SPAN_S))
        self._departure: _Departure | None = None
        self._level_bpm: float | None = None
        self._now_s = self._heard_s = 0.0

    @property
    def baseline_bpm(self) -> float | None:
        return self._level_bpm if len(self._calm) >= BASELINE_S else None

    @property
    def variability_bpm(self) -> float | None:
        """The width of the band that the last minute's rates fill, outside episodes."""
        points = [*islice(reversed(self._calm), 60)][::-1]
        if self._departure and abs(self._departure.amplitude_bpm) <= EPISODE_BPM:
            points += self._departure.points
        rates = sorted(rate for time_s, rate in points[-60:] if time_s > self._now_s - 60)
        return rates[-2] - rates[1] if len(rates) >= 30 else None

    def add(self, time_s: float, rate_bpm: float | None) -> Episode | None:
        """Return the episode that has just ended, if any."""
        self._now_s, ended, away = time_s, None, self._departure
        if away:
            lost = time_s - away.points[-1][0] > LOST_S
            side = math.copysign(1, away.amplitude_bpm)
            back = rate_bpm is not None and side * (rate_bpm - away.baseline_bpm) <= LEVEL_BPM
            if lost or back or away.duration_s >= SPAN_S:
                ended, self._departure = self._close(away), None
        if not self._departure:
            self._find_level()
        if rate_bpm is not None:
            self._heard_s = time_s
            self._place(time_s, rate_bpm)
        return ended

    def _place(self, time_s: float, rate_bpm: float) -> None:
        level_bpm = self._level_bpm
        if not self._departure and level_bpm and abs(rate_bpm - level_bpm) > LEVEL_BPM:
            self._departure = _Departure(level_bpm)
        if away := self._departure:
            away.points.append((time_s, rate_bpm))
            away.amplitude_bpm = max(away.amplitude_bpm, rate_bpm - away.baseline_bpm, key=abs)
            # A drift that is too small to be an episode moves the baseline with it.
            if abs(away.amplitude_bpm) <= EPISODE_BPM and away.duration_s >= 60:
                self._calm.extend(away.points)
                self._departure = None
        else:
            self._calm.append((time_s, rate_bpm))

    def _close(self, away: _Departure) -> Episode | None:
        if away.is_episode and away.duration_s < SPAN_S:
            return Episode(away.points[0][0], away.duration_s, away.amplitude_bpm)
        self._calm.extend(away.points)
        return None

    def _find_level(self) -> None:
        keep_s = SPAN_S if self._now_s - self._heard_s > LONG_LOST_S else 2 * SPAN_S
        while self._calm and self._calm[0][0] <= self._now_s - keep_s:
            self._calm.popleft()
        self._level_bpm = None
        if len(self._calm) >= ROUGH_BASELINE_S:
            rates = np.fromiter(map(itemgetter(1), self._calm), float, len(self._calm))
            rates.sort()
            ends = rates.searchsorted(rates + 3 * LEVEL_BPM)
            first = int((ends - np.arange(len(rates))).argmax())
            self._level_bpm = float(rates[first : ends[first]].sum() / (ends[first] - first))
