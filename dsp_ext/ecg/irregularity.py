"""Tells the disorder of atrial fibrillation from other rhythms, by beat intervals alone."""

import math

import numpy as np
from numpy.typing import NDArray

from dsp_ext.kernels.ecg_disorder import disorder

COUNT = 48
FLOOR_S = 0.005
WEIGHTS = (-8.1, 1.4, 3.5, 0.0)
BIAS = 14.6


def log_odds(intervals_s: NDArray[np.float64]) -> float:
    """Above 0 for an irregular rhythm."""
    features = (math.log(value + FLOOR_S) for value in disorder(intervals_s))
    return BIAS + sum(w * x for w, x in zip(WEIGHTS, features, strict=True))
