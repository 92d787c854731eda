"""Heartbeats from one or more ECG leads, as they arrive."""

from typing import NamedTuple

from dsp_ext.ecg.origin import WEIGHTS
from dsp_ext.ecg.qrs.detector import QrsDetector
from dsp_ext.ecg.weights import load


class Beat(NamedTuple):
    position_s: float
    """The R peak, in seconds from the first row ever given."""
    unbroken: bool = True
    """There is a previous beat, and no hole since then could hide another."""
    quality: float = 1.0
    """From 0 to 1: how far the beat stands out from noise and resembles earlier beats."""
    label: str | None = None
    """'normal', 'supraventricular' or 'ventricular'; None at first, and beside a hole."""
    passed_over: int = 0
    """Complexes like this one since the previous beat. Beats are never under 0.2 s apart."""


class BeatDetector(QrsDetector[Beat]):
    """Finds beats in 1 to 16 leads, fused. The method is described in docs/methods.md."""

    def __init__(self, rate_hz: float, channels: int, *, labels: bool = True) -> None:
        weights = list(WEIGHTS.values()) if labels else None
        super().__init__(rate_hz, channels, weights, Beat, load("in_noise"))
