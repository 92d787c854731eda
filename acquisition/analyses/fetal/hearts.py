"""The fetal ECG, and the beats and rates of fetus and mother."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from acquisition.analyses.base import LONG_GAP_S, Analysis, Context, Reading
from acquisition.analyses.fetal import patterns
from acquisition.analyses.findings import Coincidence, RateFloor
from dsp_ext.fetal.grid import BAND, Floats
from dsp_ext.fetal.rate import coincide
from dsp_ext.fetal.stream import FetalStream, Report
from streaming.messages import Average, Beat, DeviceMessage, Wave

AVERAGE_EVERY_S = 5.0
SAMPLES_PER_CYCLE = 4
"""At the upper edge of the leads' band."""


class Hearts(Analysis):
    band = BAND
    cross_channels = False
    units: Mapping[str, str] = {
        "fetal_heart_rate": "bpm",
        "maternal_heart_rate": "bpm",
        "fetal_quality": "1",
        **patterns.UNITS,
    }

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._stream = FetalStream(self.cross_channels)
        self._patterns = patterns.Patterns()
        self._report: Report | None = None
        self._coincident = False
        self._averaged_s = -math.inf

    def process(self, wave: Floats) -> Iterator[DeviceMessage]:
        yield from self._patterns.events()
        for report in self._stream.process(wave):
            self._report = report
            yield from self._publish(report)

    def interrupt(self, lost_s: float) -> None:
        if lost_s > LONG_GAP_S:
            self._report = None

    def read(self, now_s: float) -> Mapping[str, Reading]:
        if not (report := self._report):
            return {"fetal_heart_rate": Reading(None, 0.0, "learning")}
        measured = self.context.measured
        label = "irregular" if report.irregular else None
        fetal = Reading(measured(report.fetal_bpm), report.fetal_quality, label)
        if report.fetal_bpm is None:
            fetal = Reading(None, 0.0, "coincident" if report.in_step else "no_signal")
        elif report.maternal_bpm is None:
            fetal = Reading(None, 0.0, "no_mother")
        elif coincide(report.fetal_bpm, report.maternal_bpm, self._coincident):
            fetal = Reading(None, 0.0, "coincident")
        self._coincident = fetal.label == "coincident"
        if self._coincident:
            self.context.note(Coincidence(now_s))
        return {
            "fetal_heart_rate": fetal,
            "maternal_heart_rate": Reading(
                measured(report.maternal_bpm),
                report.maternal_quality if report.maternal_bpm else 0.0,
            ),
            "fetal_quality": Reading(report.fetal_quality if report.fetal_bpm else 0.0, 1.0),
            **self._patterns.add_rate(now_s, fetal),
        }

    def _publish(self, report: Report) -> Iterator[DeviceMessage]:
        context = self.context
        for beat_s in map(context.to_host_s, report.maternal_s.tolist()):
            yield Beat(t=beat_s, source="maternal")
        for beat_s in map(context.to_host_s, report.fetal_s.tolist()):
            if not report.irregular:
                self._patterns.add_beat(beat_s)
            yield Beat(t=beat_s, source="fetal")
        if len(report.wave):
            yield Wave(t=context.to_host_s(report.start_s), **self._block(report.wave))
        if (average := report.average) and report.stop_s >= self._averaged_s + AVERAGE_EVERY_S:
            self._averaged_s = report.stop_s
            block = self._block(average.wave)
            yield Average(
                t=context.to_host_s(average.start_s),
                beats=average.beats,
                marks={"r": average.peak_s},
                **block,
            )
        if report.edge_hz:
            floor_hz = SAMPLES_PER_CYCLE * report.edge_hz
            context.note(RateFloor(context.to_host_s(report.stop_s), context.info.kind, floor_hz))

    def _block(self, wave: Floats) -> dict[str, Any]:
        return {
            "signal": "fetal",
            "rate": BAND.rate_hz / self.context.stretch,
            "channels": ("fetal",),
            "unit": self.context.info.unit,
            "data": wave[:, None].astype(np.float32),
        }
