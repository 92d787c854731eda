"""Weighs what is left after the mother, so that each lead and moment counts as it deserves."""

from typing import NamedTuple

import numpy as np
import pywt

from dsp_ext.fetal.grid import TINY, Floats, Indices, Mask, quantile, samples
from dsp_ext.fetal.loops import correlate, cut, subtract
from dsp_ext.fetal.maternal import QRS_HALF

ORDER = 4
BLOCK = samples(0.2)
WHITE_FLOOR = 0.01
LOADING = 0.01
SHRINK = 0.3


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
    leads = len(rest)
    white = _flatten(rest) * known
    blocks = white.reshape(leads, -1, BLOCK).transpose(1, 0, 2)
    local = blocks @ blocks.transpose(0, 2, 1) / BLOCK
    padded = np.concatenate([local[:1], local, local[-1:]])
    local = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
    power = np.trace(local, axis1=1, axis2=2)
    usual = local[power <= quantile(power, 0.75)].mean(axis=0)
    missing = 1 - known.reshape(leads, -1, BLOCK).mean(axis=2).T
    loading = (LOADING + 100 * missing**4)[:, :, None] * np.eye(leads)
    precision = np.linalg.inv((1 - SHRINK) * local + SHRINK * usual + loading)
    weighted = (precision @ blocks).transpose(1, 0, 2).reshape(leads, -1)

    trust = np.asarray(known.any(axis=0, keepdims=True), dtype=np.float64)
    if len(maternal):
        surprise = np.einsum("ct,ct->t", white, weighted)[None]
        profile = cut(surprise, maternal - QRS_HALF, 2 * QRS_HALF + 1).mean(axis=0)
        profile = correlate(profile, np.full((1, 5), 0.2), 2) / (surprise.mean() + TINY)
        subtract(trust, maternal - QRS_HALF, 1 - 1 / np.maximum(profile, 1)[None])
        np.maximum(trust, 0, out=trust)
    return Weighed(white, weighted * trust, precision, trust[0])


def levelled(leads: Weighed) -> Floats:
    """The white leads with their loud and doubtful stretches turned down."""
    blocks = leads.white.reshape(len(leads.white), -1, BLOCK)
    excess = np.maximum(np.mean(blocks**2, axis=2, keepdims=True), 1)
    return np.asarray((blocks / np.sqrt(excess)).reshape(leads.white.shape) * np.sqrt(leads.trust))


def shrink(waves: Floats, deviations: float) -> Floats:
    """Wavelet denoising: db4, with a soft threshold of so many deviations of each level's noise.

    Departure: three levels at 250 Hz span what five do at 1000 Hz.
    """
    coarse, *details = pywt.wavedec(waves, "db4", level=3)
    for detail in details:
        limit = deviations * 1.48 * quantile(np.abs(detail))[:, None]
        detail -= detail.clip(-limit, limit)
    return np.asarray(pywt.waverec([coarse, *details], "db4"))


def _flatten(waves: Floats) -> Floats:
    """Linear prediction's error. Loud stretches are turned down while the predictor is learnt."""
    blocks = waves.reshape(len(waves), -1, BLOCK)
    power = np.einsum("cbt,cbt->cb", blocks, blocks)
    level = (blocks / np.sqrt(power + quantile(power)[:, None] + TINY)[..., None]).reshape(
        waves.shape
    )
    size = waves.shape[1]
    lags = np.stack([np.vecdot(level[:, k:], level[:, : size - k]) for k in range(ORDER + 1)], 1)
    lags[:, 0] = lags[:, 0] * (1 + WHITE_FLOOR) + TINY
    steps = np.arange(ORDER + 1)
    taps = np.linalg.inv(lags[:, abs(steps[:, None] - steps)])[:, -1]
    white = correlate(waves, taps / taps[:, -1:], ORDER)
    blocks = white.reshape(len(waves), -1, BLOCK)
    power = np.einsum("cbt,cbt->cb", blocks, blocks) / BLOCK
    return np.asarray(
        white / np.sqrt(np.maximum(quantile(power), 0.01 * power.mean(axis=1)) + TINY)[:, None]
    )
