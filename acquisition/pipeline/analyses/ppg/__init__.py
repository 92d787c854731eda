"""The analyses of the PPG."""

from acquisition.pipeline.analyses.ppg.pulse import Pulses

ANALYSES = (Pulses,)
