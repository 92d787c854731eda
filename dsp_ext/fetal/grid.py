"""The sampling grid that all stages share. Waves have the shape (leads, samples)."""

import math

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


def only_known(waves: Floats, known: Mask) -> Floats:
    """With zero where they are unknown. It may be the same array."""
    return waves if known.all() else waves * known


def refine(wave: Floats, peaks: Indices) -> Floats:
    """Where a parabola through each peak and its neighbours has its top."""
    left, top, right = wave[peaks - 1], wave[peaks], wave[peaks + 1]
    offsets = (right - left) / (2 * (2 * top - left - right) + TINY)
    return np.asarray(peaks + np.minimum(np.maximum(offsets, -0.5), 0.5))


def taper(half: int) -> Floats:
    """A window of `2 * half + 1` samples whose middle half is flat."""
    return np.minimum(1, 2 * np.hanning(2 * half + 3)[1:-1])


def centred(waves: Floats) -> Floats:
    """Less their mean along the last axis."""
    return np.asarray(waves - waves.sum(axis=-1, keepdims=True) / waves.shape[-1])


def diagonals(matrices: Floats) -> Floats:
    """Of a stack of matrices in C order, as a view that can be written."""
    return matrices.reshape(len(matrices), -1)[:, :: matrices.shape[1] + 1]


def energy(waves: Floats) -> float:
    flat = waves.ravel()
    return float(flat.dot(flat))


def mean_frequency_hz(shape: Floats) -> float:
    """Of a complex in several leads: the narrower it is, the higher."""
    slope = shape[:, 1:] - shape[:, :-1]
    return math.sqrt(energy(slope) / (energy(shape) + TINY)) * RATE_HZ / math.tau
