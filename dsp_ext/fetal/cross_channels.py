"""Viunytskyi's cross-bispectral virtual channels. Experimental."""

import numpy as np

from dsp_ext.fetal.grid import Floats, Mask
from dsp_ext.fetal.loops import correlate

_MEAN_16_MS = np.array([[0.125, 0.25, 0.25, 0.25, 0.125]])


def cross(pair: Floats) -> Floats:
    """The signed cube roots of m1^2 m2 and m2^2 m1, where m is a lead's mean over 16 ms.

    Departure: the published way back from the cross-bispectrum to a sample is not known. This one
    takes the mean of the recovered window, which needs no transform.
    """
    means = correlate(pair, _MEAN_16_MS, 2)
    return np.cbrt(means**2 * means[::-1])


def widen(waves: Floats, known: Mask) -> tuple[Floats, Mask]:
    """Two leads and four channels made from them. Any other number of leads stays as it is."""
    if len(waves) != 2:
        return waves, known
    first = cross(waves)
    known = np.vstack([known, *[known.all(axis=0)] * 4])
    return np.vstack([waves, first, cross(first)]) * known, known
