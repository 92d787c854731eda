"""Beats and heart rate from a conditioned ECG."""

from dsp_ext.ecg.beats import Beat, BeatDetector
from dsp_ext.ecg.heart_rate import HeartRate

__all__ = ["Beat", "BeatDetector", "HeartRate"]
