"""Spatial filters. Each function returns a matrix whose rows turn leads into components."""

import math
from collections.abc import Generator
from itertools import combinations

import numpy as np

from dsp_ext.fetal.grid import TINY, Floats, Indices

RANK_FLOOR = 1e-6
JADE_SWEEPS = 4


def sphere(waves: Floats) -> Floats:
    """Uncorrelated components of unit power; fewer than the leads if some repeat others."""
    powers, axes = np.linalg.eigh(waves @ waves.T / waves.shape[1])
    kept = powers >= RANK_FLOOR * powers[-1]
    return np.asarray((axes[:, kept] / np.sqrt(powers[kept] + TINY)).T)


def periodic_components(waves: Floats, beats: Indices) -> Floats:
    """Sameni's periodic component analysis: what repeats best from beat to beat comes first."""
    now = np.arange(beats[0], beats[-2])
    later = np.rint(np.interp(now, beats[:-1], beats[1:])).astype(np.intp)
    white = sphere(waves)
    lagged = white @ (waves[:, beats[0] : beats[-2]] @ waves.take(later, axis=1).T) @ white.T
    return np.asarray(np.linalg.eigh(lagged + lagged.T)[1].T[::-1] @ white)


def jade(waves: Floats) -> Generator[None, None, Floats]:
    """Cardoso's JADE, pausing now and then. Departure: the number of sweeps is fixed."""
    unmixing = sphere(waves)
    cumulants = _cumulant_matrices(unmixing @ waves)
    for sweep in range(JADE_SWEEPS):
        if sweep % 2 == 0:
            yield
        for p, q in combinations(range(len(unmixing)), 2):
            on, off = cumulants[:, p, p] - cumulants[:, q, q], 2 * cumulants[:, p, q]
            angle = math.atan2(2 * on @ off, on @ on - off @ off) / 4
            turn = np.eye(len(unmixing))
            turn[p, p] = turn[q, q] = math.cos(angle)
            turn[p, q], turn[q, p] = math.sin(angle), -math.sin(angle)
            cumulants, unmixing = turn @ cumulants @ turn.T, turn @ unmixing
    return unmixing


def _cumulant_matrices(white: Floats) -> Floats:
    count, eye = len(white), np.eye(len(white))
    first, second = np.triu_indices(count)
    products = white[first] * white[second]
    moments = np.empty((len(first), count, count))
    moments[:, first, second] = moments[:, second, first] = products @ products.T / white.shape[1]
    pairs = eye[first, :, None] * eye[second, None, :]
    gaussian = eye[first, second, None, None] * eye + pairs + pairs.transpose(0, 2, 1)
    return np.asarray((moments - gaussian) * np.where(first == second, 1, 2**0.5)[:, None, None])
