"""Smooths with sliding orthogonal polynomials."""

from pydantic import Field

from acquisition.analyses.stages.base import FilterStage
from dsp_ext.methods.polynomials import MAX_DEGREE, Smoother


class Smoothing(FilterStage):
    window_ms: float = Field(default=26, gt=0, le=200)
    degree: int = Field(default=4, ge=0, le=MAX_DEGREE)

    def prefilter(self, rate_hz: float, channels: int) -> Smoother | None:
        window = int(self.window_ms * rate_hz / 1000) | 1
        # With no more samples than coefficients, the polynomial meets them all.
        return Smoother(window, self.degree, channels) if window > self.degree + 1 else None


STAGE = Smoothing
