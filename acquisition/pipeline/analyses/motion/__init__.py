"""The analyses of acceleration."""

from acquisition.pipeline.analyses.motion.movement import Movement

ANALYSES = (Movement,)
