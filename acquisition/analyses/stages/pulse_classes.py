"""Gives each pulse of the PPG a class of shape."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from acquisition.analyses.base import Analysis, Context
from acquisition.analyses.findings import Pulse
from acquisition.analyses.patient import SETTLED_S
from acquisition.analyses.stages.base import Analyses, AnalysisStage
from acquisition.analyses.stages.stored import Stored
from dsp_ext.conditioning import BANDS
from dsp_ext.methods.blocks import Blocks, Floats
from dsp_ext.methods.oriented import express_score
from dsp_ext.methods.pulse_classes import LONGEST_S, RISE_S, Classifier, cut_pulse, normalise
from dsp_ext.ppg import Optics
from streaming.messages import Event

MAX_SHAPES = 32
POINTS = (9, 27, 81, 243, 729)

Shape = tuple[Annotated[float, Field(ge=-1e9, le=1e9)], ...]


class TemplateFile(Stored):
    strong_from: float = Field(ge=0)
    """A pulse's height, in the signal's unit."""
    shapes: tuple[Shape, ...] = Field(min_length=1, max_length=MAX_SHAPES)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({len(shape) for shape in self.shapes}) > 1 or len(self.shapes[0]) not in POINTS:
            raise ValueError(f"all shapes need the same number of points, one of {POINTS}")
        if any(min(shape) == max(shape) for shape in self.shapes):
            raise ValueError("one of the shapes is flat; remove it")
        return self


class PulseClasses(AnalysisStage):
    templates: Annotated[TemplateFile, BeforeValidator(TemplateFile.read)]
    negligible: float = Field(default=0.05, ge=0, lt=1)

    def analyses(self, usual: Analyses) -> Analyses:
        return (*usual, PulseShapes)


class PulseShapes(Analysis):
    """Each second, it classes the pulses that the default analysis has settled."""

    band = BANDS["ppg"]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        stage = context.options.stage(PulseClasses)
        stored = stage.templates
        self._classifier = Classifier(np.array(stored.shapes), stored.strong_from, stage.negligible)
        self._weights = Optics(context.info.channels).weights[:, 0]
        self._before = round((LONGEST_S + RISE_S) * self.band.rate_hz) + 2
        hop, after = round(self.band.rate_hz), round(SETTLED_S * self.band.rate_hz)
        self._blocks = Blocks(len(self._weights), self._before, hop, after)
        self._second = 0
        self._done_s = -np.inf

    def process(self, wave: Floats) -> Iterator[Event]:
        used = self._weights != 0
        for block in self._blocks.take(wave):
            yield from self._classify(block[:, used] @ self._weights[used])
            self._second += 1

    def _classify(self, wave: Floats) -> Iterator[Event]:
        context, rate_hz = self.context, self.band.rate_hz
        span_s = map(context.to_host_s, (self._second - LONGEST_S, self._second + 1))
        for times_s in pairwise(each.time_s for each in context.own(Pulse, *span_s)):
            if times_s[0] <= self._done_s:
                continue
            self._done_s = times_s[0]
            peaks_s = [context.to_position_s(time_s) for time_s in times_s]
            first, second = (self._before + round((s - self._second) * rate_hz) for s in peaks_s)
            if (pulse := cut_pulse(wave, first, second, rate_hz)) is not None:
                found = self._classifier.classify(pulse)
                details = found._asdict() | {
                    "similarity": round(found.similarity, 3),
                    "express": round(express_score(normalise(pulse, 9)), 3),
                }
                yield Event(t=times_s[0], name="pulse_class", details=details)


STAGE = PulseClasses
