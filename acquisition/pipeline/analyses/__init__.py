"""The analyses that run on each kind of signal."""

from collections.abc import Callable

from acquisition.frames import SignalInfo
from acquisition.pipeline.analyses.base import Analysis
from acquisition.pipeline.analyses.ecg import EcgAnalysis

ANALYSES: dict[str, tuple[Callable[[SignalInfo, float], Analysis], ...]] = {
    "ecg": (EcgAnalysis,),
}
