"""Weighs what is left after the mother, so that each lead and moment counts as it deserves."""

from typing import NamedTuple

import numpy as np
import pywt

from dsp_ext.fetal.algebra import autocorrelations, covariances, energies, inverses, mix, scale
from dsp_ext.fetal.grid import TINY, Floats, Indices, Mask, diagonals, only_known, samples
from dsp_ext.fetal.loops import correlate, mean_piece, median_sizes, quantile, subtract
from dsp_ext.fetal.maternal import QRS_HALF

ORDER = 4
BLOCK = samples(0.2)
WHITE_FLOOR = 0.01
LOADING = 0.01
SHRINK = 0.3
LEVELS = 3

_DB4 = pywt.Wavelet("db4")
_MEAN_OF_FIVE = np.full((1, 5), 0.2)


class Weighed(NamedTuple):
    white: Floats
    """Each lead with a flat spectrum and a usual power of one."""
    weighted: Floats
    """The same, times the inverse of the covariance between leads at that moment."""
    precision: Floats
    """That inverse for each `BLOCK`."""
    trust: Floats
    """Per sample, a further factor: low where the mother leaves a trace, zero in a hole."""


def weigh(rest: Floats, known: Mask, maternal: Indices) -> Weighed:
    white = only_known(_flatten(rest), known)
    precision = _precision(white, known)
    weighted = mix(precision, white)
    trust = np.asarray(known.any(axis=0, keepdims=True), dtype=np.float64)
    if len(maternal):
        surprise, starts = np.einsum("ct,ct->t", white, weighted)[None], maternal - QRS_HALF
        profile = correlate(mean_piece(surprise, starts, 2 * QRS_HALF + 1), _MEAN_OF_FIVE, 2)
        profile /= surprise.sum() / surprise.size + TINY
        subtract(trust, starts, 1 - 1 / np.maximum(profile, 1)[None])
        np.maximum(trust, 0, out=trust)
    weighted *= trust
    return Weighed(white, weighted, precision, trust[0])


def _precision(white: Floats, known: Mask) -> Floats:
    local = covariances(white, BLOCK)
    padded = np.concatenate([local[:1], local, local[-1:]])
    local = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
    power = diagonals(local).sum(axis=1)
    calm = local[power <= quantile(power, 0.75)]
    local *= 1 - SHRINK
    local += SHRINK / len(calm) * calm.sum(axis=0)
    missing = 0 if known.all() else 1 - known.reshape(len(known), -1, BLOCK).mean(axis=2).T
    diagonals(local)[:] += LOADING + 100 * missing**4
    return inverses(local)


def levelled(leads: Weighed) -> Floats:
    """The white leads with their loud and doubtful stretches turned down."""
    excess = np.maximum(energies(leads.white, BLOCK) / BLOCK, 1)
    return scale(leads.white, excess**-0.5) * np.sqrt(leads.trust)


def shrink(wave: Floats, deviations: float) -> Floats:
    """Wavelet denoising: db4, with a soft threshold of so many deviations of each level's noise.

    Departure: three levels at 250 Hz span what five do at 1000 Hz.
    """
    details = []
    for _ in range(LEVELS):
        wave, detail = pywt.dwt(wave, _DB4)
        limit = deviations * 1.48 * quantile(np.abs(detail))
        details.append(detail - np.minimum(np.maximum(detail, -limit), limit))
    for detail in reversed(details):
        wave = pywt.idwt(wave[: len(detail)], detail, _DB4)
    return wave


def _flatten(waves: Floats) -> Floats:
    """Linear prediction's error. Loud stretches are turned down while the predictor is learnt."""
    power = energies(waves, BLOCK)
    level = scale(waves, 1 / np.sqrt(power + (median_sizes(power)[:, None] + TINY)))
    lags = autocorrelations(level, ORDER)
    diagonals(lags)[:] = lags[:, :1, 0] * (1 + WHITE_FLOOR) + TINY
    taps = inverses(lags)[:, -1]
    white = correlate(waves, taps / taps[:, -1:], ORDER)
    power = energies(white, BLOCK)
    usual = np.maximum(median_sizes(power), 0.01 / power.shape[1] * power.sum(axis=1))
    white *= (usual[:, None] / BLOCK + TINY) ** -0.5
    return white
