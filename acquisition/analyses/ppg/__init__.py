"""The analyses of the PPG."""

from acquisition.analyses.ppg.pulse import Pulses

ANALYSES = (Pulses,)
