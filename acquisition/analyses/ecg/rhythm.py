"""Beats and heart rate from the ECG."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.ecg.quality import Quality
from dsp_ext.conditioning import BANDS
from dsp_ext.ecg import BeatDetector, HeartRate
from dsp_ext.ecg.ectopy import EctopicRate
from dsp_ext.ecg.history import History
from streaming.messages import Beat

LEAP_S = 0.5
"""Host time gains this much on the position only in a long gap, which comes cut short."""


class Rhythm(Analysis):
    band = BANDS["ecg"]
    units: Mapping[str, str] = {**Quality.units, "ectopic_rate": "/min"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        rate_hz, channels = self.band.rate_hz, len(context.info.channels)
        self._history = History(rate_hz, channels, keep_s=4)
        self._detector = BeatDetector(rate_hz, channels)
        self._heart_rate = HeartRate()
        self._ectopic_rate = EctopicRate()
        self._quality = Quality(context, self._history, self._detector)
        self._ahead_s = math.inf

    def process(self, wave: NDArray[np.float64]) -> Iterator[Beat]:
        self._history.append(wave)
        for beat in self._detector.process(wave):
            self._heart_rate.add(beat)
            self._ectopic_rate.add(beat)
            self._quality.add(beat)
            yield Beat(t=beat.position_s, source="ecg", label=beat.label)

    def read(self, position_s: float) -> Mapping[str, Reading]:
        was_ahead_s, self._ahead_s = self._ahead_s, self.context.to_host_s(position_s) - position_s
        if self._ahead_s - was_ahead_s > LEAP_S:
            self._heart_rate.forget()
            self._ectopic_rate = EctopicRate()
            self._quality.learn_again(position_s)
        readings = self._quality.read(position_s, Reading(*self._heart_rate.read(position_s)))
        rate = readings.get("heart_rate", Reading(None, 0.0))
        ectopics = self._ectopic_rate.read(trusted=rate.value is not None)
        readings["ectopic_rate"] = Reading(ectopics, 0.0 if ectopics is None else rate.quality)
        return readings
