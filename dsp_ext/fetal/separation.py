"""Spatial filters. Each is a matrix whose rows turn leads into components."""

import numpy as np

from dsp_ext.fetal import algebra
from dsp_ext.fetal.grid import HOP, TINY, Floats, Indices
from dsp_ext.fetal.loops import quantile

RANK_FLOOR = 1e-6
JADE_SWEEPS = 4


def turn_down(waves: Floats) -> Floats:
    """The waves with no hop louder than the usual one, so that artefacts cannot rule a fit."""
    power = algebra.energies(waves, HOP).sum(axis=0)
    return algebra.scale(waves, np.maximum(power / (quantile(power) + TINY), 1)[None] ** -0.5)


def sphere(waves: Floats) -> Floats:
    """Uncorrelated components of unit power; fewer than the leads if some repeat others."""
    powers, axes = algebra.eigen(algebra.covariances(waves, waves.shape[1])[0])
    kept = np.count_nonzero(powers >= RANK_FLOOR * powers[0])
    return np.asarray(axes[:kept] / np.sqrt(powers[:kept, None] + TINY))[::-1].copy()


def periodic_components(waves: Floats, beats: Indices) -> Floats:
    """Sameni's periodic component analysis: what repeats best from beat to beat comes first."""
    white = sphere(waves)
    lagged = white.dot(algebra.periodic_products(waves, beats)).dot(white.T)
    return np.asarray(algebra.eigen(lagged + lagged.T)[1].dot(white))


def jade(waves: Floats) -> Floats:
    """Cardoso's JADE. Departure: the number of sweeps is fixed."""
    white = sphere(waves)
    return algebra.diagonalise(_cumulant_matrices(white @ waves), JADE_SWEEPS) @ white


def _cumulant_matrices(white: Floats) -> Floats:
    count, eye = len(white), np.eye(len(white))
    first, second = np.triu_indices(count)
    products = white[first] * white[second]
    moments = np.empty((len(first), count, count))
    moments[:, first, second] = moments[:, second, first] = products @ products.T / white.shape[1]
    pairs = eye[first, :, None] * eye[second, None, :]
    gaussian = eye[first, second, None, None] * eye + pairs + pairs.transpose(0, 2, 1)
    return np.asarray((moments - gaussian) * np.where(first == second, 1, 2**0.5)[:, None, None])
