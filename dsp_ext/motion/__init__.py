"""Activity, posture and falls from three axes of acceleration, in g."""

from dsp_ext.motion.epochs import EPOCH_S, Epoch, EpochCutter, Stretch, join
from dsp_ext.motion.falls import Fall, FallDetector
from dsp_ext.motion.posture import Posture, PostureTracker

__all__ = [
    "EPOCH_S",
    "Epoch",
    "EpochCutter",
    "Fall",
    "FallDetector",
    "Posture",
    "PostureTracker",
    "Stretch",
    "join",
]
