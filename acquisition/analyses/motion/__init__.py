"""The analyses of acceleration."""

from acquisition.analyses.motion.movement import Movement

ANALYSES = (Movement,)
