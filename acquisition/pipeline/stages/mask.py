"""The bispectral mask filter."""

from acquisition.pipeline.stages.base import Stage
from dsp_ext.methods.mask import MaskFilter


class Mask(Stage):
    def prefilter(self, rate_hz: float, channels: int) -> MaskFilter:
        return MaskFilter(rate_hz, channels)


STAGE = Mask
