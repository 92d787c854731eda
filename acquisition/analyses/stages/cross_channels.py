"""Cross-bispectral virtual channels, for the fetal ECG from two leads."""

from acquisition.analyses.fetal.hearts import Hearts
from acquisition.analyses.stages.base import Analyses, AnalysisStage


class WidenedHearts(Hearts):
    cross_channels = True


class CrossChannels(AnalysisStage):
    def analyses(self, usual: Analyses) -> Analyses:
        return tuple(WidenedHearts if analysis is Hearts else analysis for analysis in usual)


STAGE = CrossChannels
