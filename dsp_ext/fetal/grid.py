"""The sampling grid that all stages share. Waves have the shape (leads, samples)."""

import numpy as np
from numpy.typing import NDArray

from dsp_ext.conditioning import Band

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

BAND = Band(250.0, 2.0, 100.0)
RATE_HZ = BAND.rate_hz
HOP = round(1.2 * RATE_HZ)
"""From one fit to the next. Every window is a whole number of hops long."""
TINY = 1e-30
NO_BEATS: Indices = np.empty(0, dtype=np.intp)


def samples(duration_s: float) -> int:
    return round(duration_s * RATE_HZ)


def quantile(values: Floats, share: float = 0.5) -> Floats:
    """The nearest rank along the last axis: several times faster than NumPy's on small arrays."""
    rank = int(share * values.shape[-1])
    return np.partition(values, rank)[..., rank]


def refine(wave: Floats, peaks: Indices) -> Floats:
    """Where a parabola through each peak and its neighbours has its top."""
    left, top, right = wave[peaks - 1], wave[peaks], wave[peaks + 1]
    offsets = (right - left) / (2 * (2 * top - left - right) + TINY)
    return np.asarray(peaks + offsets.clip(-0.5, 0.5))


def taper(half: int) -> Floats:
    """A window of `2 * half + 1` samples whose middle half is flat."""
    return np.minimum(1, 2 * np.hanning(2 * half + 3)[1:-1])


def mean_frequency_hz(shape: Floats) -> float:
    """Of a complex in several leads: the narrower it is, the higher."""
    ratio = np.sum(np.diff(shape) ** 2) / (np.sum(shape**2) + TINY)
    return float(np.sqrt(ratio) * RATE_HZ / (2 * np.pi))


def turn_down(waves: Floats, block: int) -> Floats:
    """The waves with no block louder than the usual one, so that artefacts cannot rule a fit."""
    blocks = waves.reshape(len(waves), -1, block)
    power = np.einsum("cbt,cbt->b", blocks, blocks)
    excess = np.maximum(power / (quantile(power) + TINY), 1)
    return np.asarray(blocks / np.sqrt(excess)[:, None]).reshape(waves.shape)
