"""Heart rate variability over the last five minutes."""

import math
from array import array
from collections.abc import Mapping

import numpy as np

from acquisition.analyses.base import Context, Reading
from acquisition.analyses.ecg.settled import IntervalAnalysis
from acquisition.analyses.findings import Disorder
from dsp_ext.ecg.variability import normal, powers, time_domain

WINDOW_S = 300.0
SHORTEST_S = 60.0
FULL = 0.8
"""With normal intervals for less than this share of the window, a value is labelled short."""
RENEW_S = 5

_TIME_DOMAIN = {"hrv_sdnn": "ms", "hrv_rmssd": "ms", "hrv_pnn50": "%"}
_POWERS = {"hrv_lf": "ms2", "hrv_hf": "ms2", "hrv_lf_hf": "1"}


class Variability(IntervalAnalysis):
    units: Mapping[str, str] = _TIME_DOMAIN | _POWERS

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._times_s, self._intervals_s = array("d"), array("d")
        self._due_s = -math.inf
        self._readings: Mapping[str, Reading] = {}

    def add(self, time_s: float, interval_s: float) -> None:
        self._times_s.append(time_s)
        self._intervals_s.append(interval_s)
        while self._times_s[0] < time_s - WINDOW_S:
            del self._times_s[0], self._intervals_s[0]

    def measure(self, now_s: float) -> Mapping[str, Reading]:
        if self.context.own(Disorder, self.latest_s, math.nextafter(self.latest_s, math.inf)):
            del self._times_s[:], self._intervals_s[:]
            self._due_s = -math.inf
            return dict.fromkeys(self.units, Reading(None, 0.0, "irregular"))
        if now_s >= self._due_s:
            self._due_s = now_s + RENEW_S - 0.5
            self._readings = self._compute()
        return self._readings

    def _compute(self) -> Mapping[str, Reading]:
        times_s, intervals_s = np.array(self._times_s), np.array(self._intervals_s)
        keep = normal(times_s, intervals_s)
        times_s, intervals_s = times_s[keep], intervals_s[keep]
        if (covered_s := float(intervals_s.sum())) < SHORTEST_S:
            return {}
        values: dict[str, float] = {}
        if spread := time_domain(times_s, intervals_s):
            values.update(zip(_TIME_DOMAIN, spread, strict=True))
        if bands := powers(times_s, intervals_s):
            ratio = bands.lf_ms2 / bands.hf_ms2 if bands.hf_ms2 else math.nan
            values.update(zip(_POWERS, (*bands, ratio), strict=True))
        quality = min(covered_s / WINDOW_S, 1)
        label = None if quality >= FULL else "short"
        return {name: Reading(value, quality, label) for name, value in values.items()}
