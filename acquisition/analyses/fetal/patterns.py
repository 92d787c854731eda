"""What the fetal rate shows over minutes."""

import math
from collections.abc import Mapping

from acquisition.analyses.base import Reading
from dsp_ext.fetal.trace import Trace
from dsp_ext.fetal.variation import Intervals, Variation
from streaming.messages import Event

UNITS = {
    "fetal_baseline": "bpm",
    "fetal_variability": "bpm",
    "fetal_stv": "ms",
    "fetal_ac": "ms",
    "fetal_dc": "ms",
}
RATE_LAG_S = 2.0
"""How far the rate trails the heart."""
MEASURE_EVERY_S = 10
SINUS_S = 60.0
"""Variation describes the sinus node, so it waits this long after an irregular rhythm."""


class Patterns:
    def __init__(self) -> None:
        self._trace = Trace()
        self._intervals = Intervals()
        self._variation = Variation()
        self._measured_s = self._irregular_s = -math.inf
        self._events: list[Event] = []

    def add_beat(self, time_s: float) -> None:
        self._intervals.add(time_s)

    def add_rate(self, now_s: float, rate: Reading) -> Mapping[str, Reading]:
        """Take this second's rate, and return the vitals."""
        if episode := self._trace.add(now_s - RATE_LAG_S, rate.value):
            name = "acceleration" if episode.amplitude_bpm > 0 else "deceleration"
            details = {
                "duration_s": episode.duration_s,
                "amplitude_bpm": round(abs(episode.amplitude_bpm), 1),
                "prolonged": episode.prolonged,
            }
            self._events.append(Event(t=episode.start_s, name=name, details=details))
            if name == "deceleration":
                self._intervals.leave_out(episode.start_s, episode.start_s + episode.duration_s)
        if rate.value is None:
            return {}
        if rate.label == "irregular":
            self._irregular_s = now_s
        if now_s >= self._measured_s + MEASURE_EVERY_S:
            self._variation, self._measured_s = self._intervals.measure(now_s), now_s
        values = self._trace.baseline_bpm, self._trace.variability_bpm, *self._variation
        found = zip(UNITS, values, strict=True)
        readings = {name: Reading(v, rate.quality) for name, v in found if v is not None}
        if now_s - self._irregular_s < SINUS_S:
            withheld = UNITS.keys() - {"fetal_baseline"}
            readings |= dict.fromkeys(withheld, Reading(None, 0.0, "irregular"))
        return readings

    def events(self) -> list[Event]:
        events, self._events = self._events, []
        return events
