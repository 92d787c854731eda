"""The analyses of acceleration."""

from acquisition.analyses.motion.movement import Movement
from acquisition.analyses.motion.sway import Swaying

ANALYSES = (Movement, Swaying)
