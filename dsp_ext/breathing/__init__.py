"""Breathing rate, from the way that breaths change each heartbeat and each pulse."""

from dsp_ext.breathing.rate import WINDOW_S, breathing_rate
from dsp_ext.breathing.traces import QRS_REACH_S, TRACES, PulseTraces, chest_tilt, qrs_traces

__all__ = [
    "QRS_REACH_S",
    "TRACES",
    "WINDOW_S",
    "PulseTraces",
    "breathing_rate",
    "chest_tilt",
    "qrs_traces",
]
