"""The analyses that run on each kind of signal."""

from acquisition.pipeline.analyses import ecg, fetal, motion, ppg
from acquisition.pipeline.analyses.base import Analysis

ANALYSES: dict[str, tuple[type[Analysis], ...]] = {
    "ecg": ecg.ANALYSES,
    "ppg": ppg.ANALYSES,
    "abdominal": fetal.ANALYSES,
    "accel": motion.ANALYSES,
}
