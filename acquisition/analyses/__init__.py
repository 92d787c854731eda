"""The analyses that run on each kind of signal."""

from acquisition.analyses import ecg, fetal, motion, ppg
from acquisition.analyses.base import Analysis, Context
from acquisition.analyses.joint import Arrival, EcgBreathing, PpgBreathing
from acquisition.analyses.stages.base import AnalysisStage

ANALYSES: dict[str, tuple[type[Analysis], ...]] = {
    "ecg": (*ecg.ANALYSES, EcgBreathing),
    "ppg": (*ppg.ANALYSES, PpgBreathing, Arrival),
    "abdominal": fetal.ANALYSES,
    "accel": motion.ANALYSES,
}


def analyses_for(context: Context) -> list[type[Analysis]]:
    """Those that apply to a signal, with the changes that its optional stages make."""
    analyses = ANALYSES[context.info.kind]
    for stage in context.options.stages:
        if isinstance(stage, AnalysisStage):
            analyses = stage.analyses(analyses)
    return [kind for kind in analyses if kind.applies(context.info, context.options)]
