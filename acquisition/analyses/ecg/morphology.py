"""The averaged beat and what is measured on it."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import LONG_GAP_S, Analysis, Context, Reading
from acquisition.analyses.ecg.settled import BAND, REACH_S, STALE_S, Follower
from acquisition.analyses.findings import CleanInterval, Qrs
from acquisition.analyses.patient import SETTLED_S
from dsp_ext.arrays.rows import has_hole
from dsp_ext.ecg.atria import Atria, atria
from dsp_ext.ecg.averaging import MOST_BEATS, OLDEST_S, Averager, MeanBeat
from dsp_ext.ecg.delineation import delineate, st_levels_mv
from dsp_ext.ecg.history import History
from dsp_ext.ecg.steadiness import Steadiness
from streaming.messages import Average

RENEW_S = 5
EAGER_BEATS = 12
"""An average of fewer is renewed with each beat, so that a 10 s record gets all of its own."""
LONGEST_INTERVAL_S = 3.0

# The two marks of each interval, and by how many ms it may differ from its past and be steady.
_SPANS = {
    "pr_interval": ("p_onset", "qrs_onset", 25),
    "qrs_duration": ("qrs_onset", "qrs_end", 20),
    "qt_interval": ("qrs_onset", "t_end", 30),
}
_UNSTEADY = Reading(None, 0.0, "unsteady")


class AtrialWave(NamedTuple):
    """What an average shows before the complex, at its latest beat."""

    time_s: float
    atria: Atria


class Morphology(Analysis):
    """Works at each whole second of position. It also finds clean intervals and P waves."""

    band = BAND
    can_wait = True
    units: Mapping[str, str] = {**dict.fromkeys(_SPANS, "ms"), "st_level": "mV"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        keep_s = SETTLED_S + REACH_S + LONGEST_INTERVAL_S + 1
        self._history = History(BAND.rate_hz, len(context.info.channels), keep_s)
        self._averager = Averager(BAND.rate_hz)
        self._beats = Follower(context, Qrs)
        self._times_s: deque[float] = deque(maxlen=MOST_BEATS)
        self._clean_s = self._averaged_s = self._chain_s = -math.inf
        self._second = self._due = 0
        self._readings: dict[str, Reading] = {}
        self._steadiness = {name: Steadiness(span[2]) for name, span in _SPANS.items()}

    def process(self, wave: NDArray[np.float64]) -> Iterator[Average]:
        self._history.append(wave)
        while (self._second + 1) * BAND.rate_hz <= self._history.count:
            self._second += 1
            self._sort(self._beats.take(self._second))
            if self._second >= self._due and self._clean_s > self._averaged_s:
                self._averaged_s, self._readings = self._clean_s, {}
                if beat := self._averager.average():
                    self._due = self._second + RENEW_S * (len(beat.beats) >= EAGER_BEATS)
                    yield self._measure(beat)

    def interrupt(self, lost_s: float) -> None:
        if lost_s > LONG_GAP_S:
            self._due, self._readings = 0, {}

    def read(self, now_s: float) -> Mapping[str, Reading]:
        count = self._history.count
        stale = now_s - self._clean_s > STALE_S
        if stale or has_hole(self._history.rows(count - 1, count)):
            return {}
        return self._readings

    def _sort(self, beats: list[Qrs]) -> None:
        """Hand the beats to the averager, and note the intervals between clean ones."""
        averager = self._averager
        for time_s, ventricular in beats:
            self._times_s.append(time_s)
            while self._times_s[0] < time_s - OLDEST_S:
                self._times_s.popleft()
            if not ventricular:
                row = self._row(time_s)
                rows = self._history.rows(row - averager.before, row + averager.after)
                averager.add(time_s, rows)
        clean_s = averager.typical_s() if beats else []
        for time_s, _ in beats:
            before_s, self._chain_s = self._chain_s, -math.inf
            if time_s in clean_s:
                self._clean_s = self._chain_s = time_s
                if time_s - before_s < LONGEST_INTERVAL_S and self._is_whole(before_s, time_s):
                    self.context.note(CleanInterval(time_s, time_s - before_s))

    def _is_whole(self, start_s: float, stop_s: float) -> bool:
        rows = self._history.rows(self._row(start_s), self._row(stop_s))
        return not has_hole(rows)

    def _row(self, time_s: float) -> int:
        return round(self.context.to_position_s(time_s) * BAND.rate_hz)

    def _is_steady(self, name: str, time_s: float, ms: float, intervals_s: list[float]) -> bool:
        steadiness, mean_s = self._steadiness[name], sum(intervals_s) / len(intervals_s)
        steady = steadiness.agrees(time_s, ms, mean_s)
        if len(intervals_s) >= EAGER_BEATS:  # The first few beats are no yardstick.
            steadiness.remember(time_s, ms, mean_s)
        return steady

    def _measure(self, beat: MeanBeat) -> Average:
        info, stretch = self.context.info, self.context.stretch
        intervals_s = [(after - before) / stretch for before, after in pairwise(self._times_s)]
        marks = delineate(beat, intervals_s)
        if found := atria(beat, marks.get("qrs_onset")):
            self.context.note(AtrialWave(beat.latest_s, found))
        quality = min(len(beat.beats) / len(self._times_s), len(beat.beats) / EAGER_BEATS, 1)
        for name, (first, last, _) in _SPANS.items():
            if first in marks and last in marks:
                span_ms = 1000 * stretch * (marks[last] - marks[first])
                steady = self._is_steady(name, beat.latest_s, span_ms, intervals_s)
                self._readings[name] = Reading(round(span_ms), quality) if steady else _UNSTEADY
        calibrated = info.unit == "mV"
        levels_mv = st_levels_mv(beat, marks).tolist() if marks and calibrated else []
        if known := [level_mv for level_mv in levels_mv if not math.isnan(level_mv)]:
            lead = levels_mv.index(max(known, key=abs))
            self._readings["st_level"] = Reading(levels_mv[lead], quality, info.channels[lead])
        return Average(
            t=beat.latest_s - stretch * beat.centre / beat.rate_hz,
            signal=info.kind,
            rate=beat.rate_hz / stretch,
            channels=info.channels,
            unit=info.unit,
            data=beat.wave.astype(np.float32),
            beats=len(beat.beats),
            marks={name: round(stretch * mark_s, 4) for name, mark_s in marks.items()},
        )
