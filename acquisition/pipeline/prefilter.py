"""A branch whose samples first pass the filters of optional stages."""

import numpy as np

from acquisition.analyses.base import Context
from acquisition.analyses.stages.base import FilterStage, Prefilter
from acquisition.pipeline.branch import Branch, Rows
from dsp_ext.conditioning import Band

SHORT_GAP_S = 1.0


def branch_for(context: Context, band: Band, mains_hz: float | None) -> Branch:
    if stages := [stage for stage in context.options.stages if isinstance(stage, FilterStage)]:
        return _PrefilteredBranch(context, stages, band, mains_hz)
    return Branch(context.info, band, mains_hz)


class _PrefilteredBranch(Branch):
    """Its prefilters start afresh after a long gap or a change of rate.

    A short gap goes through them as unknown samples, so that they keep what they have learnt.
    """

    def __init__(
        self, context: Context, stages: list[FilterStage], band: Band, mains_hz: float | None
    ) -> None:
        super().__init__(context.info, band, mains_hz)
        self._stages = stages
        self._nothing = np.empty((0, len(context.info.channels)))
        self._nominal_hz = self._measured_hz = context.info.rate_hz
        self._prefilters = self._new_prefilters()
        self._held = 0
        self._input_end_s = 0.0

    def process(self, samples: Rows, start_s: float, rate_hz: float) -> None:
        self._held += len(samples)
        self._input_end_s, self._measured_hz = start_s + len(samples) / rate_hz, rate_hz
        for prefilter in self._prefilters:
            samples = prefilter.process(samples)
        self._release(samples)

    def skip(self, start_s: float, duration_s: float) -> None:
        if duration_s > SHORT_GAP_S:
            self._restart()
            super().skip(start_s, duration_s)
        else:
            count = max(round(duration_s * self._measured_hz), 1)
            unknown = np.full((count, self._nothing.shape[1]), np.nan)
            self.process(unknown, start_s, self._measured_hz)

    def set_input_rate(self, rate_hz: float) -> None:
        self._nominal_hz = rate_hz
        self._restart()
        super().set_input_rate(rate_hz)

    def _restart(self) -> None:
        samples = self._nothing
        for prefilter in self._prefilters:
            samples = np.concatenate([prefilter.process(samples), prefilter.flush()])
        self._release(samples)
        self._prefilters = self._new_prefilters()

    def _new_prefilters(self) -> list[Prefilter]:
        made = (stage.prefilter(self._nominal_hz, self._nothing.shape[1]) for stage in self._stages)
        return [prefilter for prefilter in made if prefilter is not None]

    def _release(self, samples: Rows) -> None:
        if len(samples):
            start_s = self._input_end_s - self._held / self._measured_hz
            self._held -= len(samples)
            super().process(samples, start_s, self._measured_hz)
