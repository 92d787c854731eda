"""The analyses that run on each kind of signal."""

from acquisition.pipeline.analyses import ecg, fetal, motion, ppg
from acquisition.pipeline.analyses.base import Analysis
from acquisition.pipeline.analyses.joint import EcgJoint, PpgJoint

ANALYSES: dict[str, tuple[type[Analysis], ...]] = {
    "ecg": (*ecg.ANALYSES, EcgJoint),
    "ppg": (*ppg.ANALYSES, PpgJoint),
    "abdominal": fetal.ANALYSES,
    "accel": motion.ANALYSES,
}
