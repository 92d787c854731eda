"""Beats, heart rate and rhythm from the ECG."""

from collections import deque
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.pipeline.analyses.base import Analysis, Context, Reading
from acquisition.pipeline.analyses.ecg.quality import Quality
from dsp_ext.conditioning import BANDS
from dsp_ext.ecg import BeatDetector, HeartRate
from dsp_ext.ecg.history import History
from dsp_ext.ecg.irregularity import COUNT, log_odds
from streaming.messages import Beat


class Rhythm(Analysis):
    band = BANDS["ecg"]
    units: Mapping[str, str] = {**Quality.units, "irregular_rhythm": "1"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        rate_hz, channels = self.band.rate_hz, len(context.info.channels)
        self._history = History(rate_hz, channels, keep_s=4)
        self._detector = BeatDetector(rate_hz, channels)
        self._heart_rate = HeartRate()
        self._quality = Quality(context, self._history)
        self._intervals: deque[float] = deque(maxlen=COUNT)

    def process(self, wave: NDArray[np.float64]) -> Iterator[Beat]:
        self._history.append(wave)
        for beat in self._detector.process(wave):
            self._heart_rate.add(beat)
            if beat.unbroken:
                self._intervals.append(beat.position_s - self._quality.last_beat_s)
            self._quality.last_beat_s = beat.position_s
            yield Beat(t=beat.position_s, source="ecg")

    def read(self, position_s: float) -> Mapping[str, Reading]:
        readings = self._quality.read(position_s, Reading(*self._heart_rate.read(position_s)))
        rate = readings.get("heart_rate")
        if rate and rate.value is not None and len(self._intervals) == COUNT:
            irregular = log_odds(np.array(self._intervals)) > 0
            readings["irregular_rhythm"] = Reading(float(irregular), rate.quality)
        return readings
