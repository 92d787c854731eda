"""The bispectral mask filter."""

from acquisition.analyses.stages.base import FilterStage
from dsp_ext.methods.mask import MaskFilter


class Mask(FilterStage):
    def prefilter(self, rate_hz: float, channels: int) -> MaskFilter:
        return MaskFilter(rate_hz, channels)


STAGE = Mask
