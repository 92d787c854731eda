"""Breathing rate, from the way that breaths change each heartbeat and each pulse."""

from dsp_ext.breathing.rate import WINDOW_S, RateFinder
from dsp_ext.breathing.spectrum import qrs_measures
from dsp_ext.breathing.traces import (
    CHEST,
    PULSE,
    QRS,
    QRS_REACH_S,
    PulseTraces,
    Source,
    chest_tilt,
)

__all__ = [
    "CHEST",
    "PULSE",
    "QRS",
    "QRS_REACH_S",
    "WINDOW_S",
    "PulseTraces",
    "RateFinder",
    "Source",
    "chest_tilt",
    "qrs_measures",
]
