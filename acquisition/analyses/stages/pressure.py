"""Publishes the features of the pulse and, given a model, an experimental blood pressure."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from acquisition.analyses.base import LONG_GAP_S, Analysis, Context, Reading
from acquisition.analyses.findings import Pulse, Qrs
from acquisition.analyses.patient import MAX_FINDINGS, SETTLED_S
from acquisition.analyses.stages.base import Analyses, AnalysisStage
from acquisition.analyses.stages.stored import Stored
from dsp_ext.conditioning import Band
from dsp_ext.methods.blocks import Blocks, Floats
from dsp_ext.methods.landmarks import FEATURES, Landmarks, Summary, find_landmarks, summarise
from dsp_ext.methods.pressure import Model
from dsp_ext.methods.pulse_classes import LONGEST_S, RISE_S
from dsp_ext.ppg import Optics
from streaming.messages import Event

WINDOW_S = 60
FEATURES_EVERY_S = 10
SILENCE_S = 5.0
"""A summary stands for so long after its last pulse."""

Numbers = tuple[Annotated[float, Field(ge=-1e6, le=1e6)], ...]


class ModelFile(Stored):
    inputs: tuple[str, ...] = Field(min_length=1, max_length=len(FEATURES))
    centres: Numbers
    scales: tuple[Annotated[float, Field(ge=1e-6)], ...]
    layers: tuple[tuple[Numbers, ...], ...] = Field(min_length=1, max_length=8)

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(
            version=cls.VERSION,
            inputs=tuple(model.inputs),
            centres=model.centres.round(6).tolist(),
            scales=model.scales.round(6).tolist(),
            layers=tuple(layer.round(6).tolist() for layer in model.layers),
        )

    def model(self) -> Model:
        layers = [np.array(layer) for layer in self.layers]
        return Model(self.inputs, np.array(self.centres), np.array(self.scales), layers)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if unknown := [name for name in self.inputs if name not in FEATURES]:
            raise ValueError(f"no feature is called {unknown[0]!r}; make the file again")
        widths = [*(len(layer) - 1 for layer in self.layers), 2]
        shapes = [{len(row) for row in layer} for layer in self.layers]
        counts = {len(self.inputs), len(self.centres), len(self.scales), widths[0]}
        if len(counts) > 1 or shapes != [{width} for width in widths[1:]]:
            raise ValueError("the sizes of its lists do not fit each other; make the file again")
        return self


class Pressure(AnalysisStage):
    model: Annotated[ModelFile | None, BeforeValidator(ModelFile.read)] = None

    def analyses(self, usual: Analyses) -> Analyses:
        return (*usual, PulsePressure)


class PulsePressure(Analysis):
    """Each second, it marks the pulses that have settled, and sums up the last minute's."""

    band = Band(125.0, None, 10.0)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        stored = context.options.stage(Pressure).model
        self._model = stored.model() if stored else None
        self.units = {"systolic": "mmHg", "diastolic": "mmHg"} if stored else {}
        self._optics = Optics(context.info.channels)
        self._before = round((LONGEST_S + RISE_S) * self.band.rate_hz) + 2
        hop, after = round(self.band.rate_hz), round(SETTLED_S * self.band.rate_hz)
        self._blocks = Blocks(len(context.info.channels), self._before, hop, after)
        self._pulses: deque[Landmarks] = deque(maxlen=MAX_FINDINGS)
        self._summary: Summary | None = None
        self._second = 0
        self._done_s = -math.inf

    def process(self, wave: Floats) -> Iterator[Event]:
        used = self._optics.channels
        for block in self._blocks.take(wave):
            self._mark(block[:, used] @ self._optics.weights[used, 0])
            self._second += 1
            self._summary = self._summarise(self.context.to_host_s(self._second))
            if self._summary and self._second % FEATURES_EVERY_S == 0:
                values = zip(FEATURES, self._summary.features.round(4).tolist(), strict=True)
                details = {name: None if math.isnan(value) else value for name, value in values}
                yield Event(
                    t=self.context.to_host_s(self._second), name="pulse_features", details=details
                )

    def interrupt(self, lost_s: float) -> None:
        if lost_s > LONG_GAP_S:
            self._summary = None

    def read(self, now_s: float) -> Mapping[str, Reading]:
        if self._model is None:
            return {}
        if (summary := self._summary) is None:
            return dict.fromkeys(self.units, Reading(None, 0.0, "no_pulses"))
        pressures = self._model.estimate(summary.features[None])[0]
        if np.isnan(pressures).any():
            return dict.fromkeys(self.units, Reading(None, 0.0, "outside_model"))
        quality = summary.quality * self.context.patient.stillness(now_s, WINDOW_S)
        readings = (Reading(round(mmhg, 1), quality, "experimental") for mmhg in pressures)
        return dict(zip(self.units, readings, strict=True))

    def _mark(self, wave: Floats) -> None:
        context, rate_hz = self.context, self.band.rate_hz
        origin_s = self._second - self._before / rate_hz
        start_s, stop_s = map(context.to_host_s, (self._second - LONGEST_S, self._second + 1))
        if context.inputs.clipped_s[self._optics.channels].max() > start_s:
            return
        for times_s in pairwise(pulse.time_s for pulse in context.own(Pulse, start_s, stop_s)):
            if times_s[0] <= self._done_s:
                continue
            self._done_s = times_s[0]
            peak, following = (
                round((context.to_position_s(s) - origin_s) * rate_hz) for s in times_s
            )
            if found := find_landmarks(wave, peak, following, rate_hz):
                host_s = context.to_host_s(origin_s) + found.times_s * context.stretch
                self._pulses.append(found._replace(times_s=host_s))

    def _summarise(self, stop_s: float) -> Summary | None:
        start_s = stop_s - WINDOW_S
        while self._pulses and self._pulses[0].times_s[0] < start_s:
            self._pulses.popleft()
        beats_s, ventricular = np.reshape(self.context.own(Qrs, start_s - 1, stop_s), (-1, 2)).T
        summary = summarise(self._pulses, beats_s, 1 - ventricular)
        return summary if summary and summary.latest_s > stop_s - SILENCE_S else None


STAGE = Pressure
