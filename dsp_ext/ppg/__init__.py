"""Pulses, pulse rate, perfusion and oxygen saturation from a PPG that keeps its offset."""

from dsp_ext.ppg.optics import Optics
from dsp_ext.ppg.pulses import BAND, PulseDetector
from dsp_ext.ppg.shapes import Pulse
from dsp_ext.ppg.train import PulseTrain

__all__ = ["BAND", "Optics", "Pulse", "PulseDetector", "PulseTrain"]
