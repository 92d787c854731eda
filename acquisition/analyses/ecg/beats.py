"""Beats, heart rate and rhythm from the ECG."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import LONG_GAP_S, Analysis, Context, Reading
from acquisition.analyses.ecg.quality import Quality
from acquisition.analyses.ecg.rhythm import RhythmWatch
from acquisition.analyses.findings import Qrs
from dsp_ext.conditioning import BANDS
from dsp_ext.ecg import BeatDetector, HeartRate
from dsp_ext.ecg.ectopy import EctopicRate
from dsp_ext.ecg.history import History
from dsp_ext.ecg.sizing import Sizer
from streaming.messages import Beat, DeviceMessage


class Beats(Analysis):
    band = BANDS["ecg"]
    units: Mapping[str, str] = {**Quality.units, "ectopic_rate": "/min"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        rate_hz, channels = self.band.rate_hz, len(context.info.channels)
        self._sizer = None if context.info.unit == "mV" else Sizer(rate_hz)
        self._history = History(rate_hz, channels, keep_s=4)
        self._detector = BeatDetector(rate_hz, channels)
        self._heart_rate = HeartRate()
        self._ectopic_rate = EctopicRate()
        self._rhythm = RhythmWatch(context, channels)
        self._quality = Quality(context, self._history, self._detector, self._rhythm)

    def process(self, wave: NDArray[np.float64]) -> Iterator[DeviceMessage]:
        if self._sizer and not len(wave := self._sizer.process(wave)):
            return
        self._history.append(wave)
        self._rhythm.reader.append(wave)
        if spikes_s := self.context.spikes_s:
            self._detector.pace(map(self.context.to_position_s, spikes_s))
            spikes_s.clear()
        for beat in self._detector.process(wave):
            self._heart_rate.add(beat)
            self._ectopic_rate.add(beat)
            self._quality.add(beat)
            self._rhythm.add(beat)
            time_s = self.context.to_host_s(beat.position_s)
            self.context.note(Qrs(time_s, beat.label == "ventricular"))
            yield Beat(t=time_s, source="ecg", label=beat.label)
        if self._rhythm.reader.is_behind:
            self._finish()
        yield from self._rhythm.take_events()

    def interrupt(self, lost_s: float) -> None:
        if lost_s > LONG_GAP_S:
            self._heart_rate.forget()
            self._ectopic_rate = EctopicRate()
            self._quality.learn_again()

    def read(self, now_s: float) -> Mapping[str, Reading]:
        self._rhythm.catch_up()
        vouched = self._rhythm.is_beating()
        rate_bpm, quality = self._heart_rate.read(self.context.position_s, vouched=vouched)
        readings = self._quality.read(now_s, Reading(self.context.measured(rate_bpm), quality))
        rate = readings.get("heart_rate", Reading(None, 0.0))
        if readings:
            counted_bpm = math.inf if self._heart_rate.too_fast else rate.value
            self._rhythm.note(now_s, readings["pause"].value, counted_bpm)
        ectopics = self._ectopic_rate.read(trusted=rate.value is not None)
        readings["ectopic_rate"] = Reading(ectopics, 0.0 if ectopics is None else rate.quality)
        return readings

    def _finish(self) -> None:
        """The samples have stopped, and their last second may have completed an emergency."""
        reader = self._rhythm.reader
        self._rhythm.catch_up()
        self._rhythm.note(
            self.context.to_host_s(reader.known_s), self._quality.last_pause_s(), None
        )
