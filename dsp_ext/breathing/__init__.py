"""Breathing rate, from the way that breaths change each heartbeat and each pulse."""

from dsp_ext.breathing.pauses import NOTICED_S, PauseFinder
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
    "NOTICED_S",
    "PULSE",
    "QRS",
    "QRS_REACH_S",
    "WINDOW_S",
    "PauseFinder",
    "PulseTraces",
    "RateFinder",
    "Source",
    "chest_tilt",
    "qrs_measures",
]
