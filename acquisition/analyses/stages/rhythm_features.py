"""Publishes the experimental phase and bicoherence of the rhythm."""

import math
from collections import deque
from collections.abc import Mapping

from acquisition.analyses.base import Context, Reading
from acquisition.analyses.ecg.settled import IntervalAnalysis
from acquisition.analyses.stages.base import Analyses, AnalysisStage
from dsp_ext.methods.rhythm_features import BEATS, rhythm_features

RENEW_S = 60.0
LEAST_COVERED = 0.9
"""Clean intervals must fill this share of the time that they span."""


class RhythmBispectrum(IntervalAnalysis):
    # Vitals keep three decimals, and the bicoherence is a few millionths.
    units: Mapping[str, str] = {"rhythm_phase": "rad", "rhythm_bicoherence": "ppm"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._window: deque[tuple[float, float]] = deque(maxlen=BEATS)
        self._due_s = -math.inf
        self._readings: dict[str, Reading] = {}

    def add(self, time_s: float, interval_s: float) -> None:
        self._window.append((time_s - interval_s, interval_s))

    def measure(self, now_s: float) -> Mapping[str, Reading]:
        if len(self._window) == BEATS and now_s >= self._due_s:
            self._due_s, self._readings = now_s + RENEW_S - 0.5, {}
            starts_s, intervals_s = zip(*self._window, strict=True)
            covered = min(sum(intervals_s) / (self.latest_s - starts_s[0]), 1)
            if covered >= LEAST_COVERED and (found := rhythm_features(intervals_s)):
                values = (found.phase_rad, 1e6 * found.bicoherence)
                for name, value in zip(self.units, values, strict=True):
                    self._readings[name] = Reading(value, covered, "experimental")
        return self._readings


class RhythmFeatures(AnalysisStage):
    def analyses(self, usual: Analyses) -> Analyses:
        return (*usual, RhythmBispectrum)


STAGE = RhythmFeatures
