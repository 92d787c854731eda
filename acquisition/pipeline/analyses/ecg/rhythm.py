"""Beats and heart rate from the ECG."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.pipeline.analyses.base import Analysis, Context, Reading
from dsp_ext.conditioning import BANDS
from dsp_ext.ecg import BeatDetector, HeartRate
from streaming.messages import Beat


class Rhythm(Analysis):
    band = BANDS["ecg"]
    units: Mapping[str, str] = {"heart_rate": "bpm"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._detector = BeatDetector(self.band.rate_hz, len(context.info.channels))
        self._heart_rate = HeartRate()

    def process(self, wave: NDArray[np.float64]) -> Iterator[Beat]:
        for beat in self._detector.process(wave):
            self._heart_rate.add(beat)
            yield Beat(t=beat.position_s, source="ecg")

    def read(self, position_s: float) -> Mapping[str, Reading]:
        return {"heart_rate": Reading(*self._heart_rate.read(position_s))}
