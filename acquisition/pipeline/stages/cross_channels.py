"""Cross-bispectral virtual channels, for the fetal ECG from two leads."""

from acquisition.pipeline.analyses.fetal.hearts import Hearts
from acquisition.pipeline.stages.base import Analyses, Stage


class WidenedHearts(Hearts):
    cross_channels = True


class CrossChannels(Stage):
    def analyses(self, usual: Analyses) -> Analyses:
        return tuple(WidenedHearts if analysis is Hearts else analysis for analysis in usual)


STAGE = CrossChannels
