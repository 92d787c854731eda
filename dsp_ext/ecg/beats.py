"""Heartbeats from one or more ECG leads, as they arrive."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp_ext.ecg.origin import WEIGHTS
from dsp_ext.kernels.qrs import QrsDetector


class Beat(NamedTuple):
    position_s: float
    """The R peak, in seconds from the first row ever given."""
    unbroken: bool = True
    """There is a previous beat, and no hole since then could hide another."""
    quality: float = 1.0
    """From 0 to 1: how far the beat stands out from noise and resembles earlier beats."""
    label: str | None = None
    """'normal' or 'ventricular'; None for the first few beats, and beside a hole."""


_beat = partial(tuple.__new__, Beat)  # Beat._make, at a third of the cost


class BeatDetector:
    """Finds beats in 1 to 16 leads, fused. The method is described in docs/ecg.md."""

    def __init__(self, rate_hz: float, channels: int, *, labels: bool = True) -> None:
        self._kernel = QrsDetector(rate_hz, channels, list(WEIGHTS.values()) if labels else None)

    @property
    def awaited_s(self) -> float:
        """The position of the latest peak that may yet be given as a beat, or minus infinity."""
        return self._kernel.awaited_s

    def process(self, wave: NDArray[np.float64]) -> list[Beat]:
        """Take (samples, channels) in mV, NaN where unknown, and return the beats now decided."""
        return list(map(_beat, self._kernel.process(wave)))
