"""Choosing a moving average's window without a clean signal to compare with."""

import math

import numpy as np
from numpy.typing import NDArray

from dsp_ext.conditioning.smoothing import moving_average, window_costs

MAX_POINTS = 4000


def blind_window(record: NDArray[np.float64], longest: int) -> int:
    """The window whose average comes nearest to a piecewise-linear fit of the same record.

    Departures: odd windows only, for zero phase. `longest` replaces the published search limit,
    which is an edge effect and lets the signal be erased. Blocks go up to three windows. The
    distance is taken on about `MAX_POINTS` samples. Below a window of 3 there is no averaging.
    """
    if longest < 3:
        return 1
    costs = window_costs(record, longest, max(len(record) // MAX_POINTS, 1))
    return 3 + 2 * int(np.argmin(costs))


def residual_snr_db(record: NDArray[np.float64], window: int) -> float:
    """The published criterion: the power of the average over that of what it removed.

    It follows the SNR of the input, not of the output. Departure: the mean is removed first.
    """
    record = record - record.mean()
    smooth = moving_average(record, window)
    return ratio_db(float(np.sum(smooth**2)), float(np.sum((record - smooth) ** 2)))


def ratio_db(power: float, other: float) -> float:
    """Finite even where either is zero."""
    tiny = 1e-30
    return 10 * math.log10(max(power, tiny) / max(other, tiny))
