"""Finds the mother's beats in a window of leads."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from dsp_ext.fetal.bispectrum import qrs_energy
from dsp_ext.fetal.grid import (
    HOP,
    NO_BEATS,
    TINY,
    Floats,
    Indices,
    quantile,
    samples,
    taper,
    turn_down,
)
from dsp_ext.fetal.loops import correlate, cut, peaks, subtract
from dsp_ext.fetal.separation import jade

LOWEST_HZ = 10.0
ENERGY_STEP = 2
REFRACTORY = samples(0.25)
QRS_HALF = samples(0.08)
MIN_BEATS = 4
VISIBLE, CLEAR = 4.5, 6.0
"""The contrast from which she is reported, and from which no other heart is sought."""
LOADING = 0.003
LOYALTY = 1.2
"""How much larger another heart must be to take her place."""

_TAPER = taper(QRS_HALF)


def _bell(sigma_s: float) -> Floats:
    bell = np.exp(-0.5 * (np.arange(-12, 13) / samples(sigma_s)) ** 2)
    return np.asarray(bell / bell.sum())


_BAND_PASS = _bell(0.008) - _bell(0.016)


class Mother(NamedTuple):
    beats: Indices
    contrast: float
    """The matched filter's usual peak, in standard deviations of what else it puts out."""
    size: float
    """The energy of her usual QRS."""
    quality: float
    """From 0 to 1, by the contrast at the window's end. It is 0.5 where she is just visible."""


NO_MOTHER = Mother(NO_BEATS, 0.0, 0.0, 0.0)


def qrs_band(waves: Floats) -> Floats:
    """Where an adult's QRS outweighs both her T wave and the narrower QRS of a fetus."""
    return correlate(waves, np.tile(_BAND_PASS, (len(waves), 1)), len(_BAND_PASS) // 2)


def search(band: Floats, present: Mother) -> Generator[None, None, Mother]:
    """The largest heart that stands clear of the noise, among the independent components."""
    level = turn_down(band, HOP)
    unmixing = yield from jade(level)
    found = [present._replace(size=LOYALTY * present.size)]
    for component in unmixing @ level:
        yield
        energy = qrs_energy(component[None], LOWEST_HZ, ENERGY_STEP)[0]
        tops = peaks(energy, 0.6 * float(quantile(energy, 0.95)), REFRACTORY // ENERGY_STEP)
        found.append(follow(band, follow(band, ENERGY_STEP * tops).beats))
    return max(found, key=lambda mother: (min(mother.contrast, CLEAR), mother.size))


def follow(band: Floats, beats: Indices) -> Mother:
    """Learn the QRS from `beats`, and find all that are at least half as strong."""
    if len(beats) < MIN_BEATS:
        return NO_MOTHER
    pieces = cut(band, beats - QRS_HALF, len(_TAPER)) * _TAPER
    shape = np.ascontiguousarray(quantile(pieces.transpose(1, 2, 0)))
    rest = band.copy()
    subtract(rest, beats - QRS_HALF, shape[None])
    loading = LOADING * np.mean(shape**2) + TINY
    taps = np.linalg.solve(rest @ rest.T / rest.shape[1] + loading * np.eye(len(band)), shape)
    match = correlate(band, taps, QRS_HALF).sum(axis=0)
    usual = float(quantile(cut(match[None], beats - 5, 11).max(axis=2)[:, 0]))
    beats = peaks(match, usual / 2, REFRACTORY)
    if len(beats) < MIN_BEATS:
        return NO_MOTHER
    contrast, lately = _contrast(usual, match), _contrast(usual, match[-3 * HOP :])
    return Mother(beats, contrast, float(np.sum(shape**2)), lately / (lately + VISIBLE))


def _contrast(peak: float, match: Floats) -> float:
    heard = np.abs(match[match != 0])
    return max(peak, 0) / (1.48 * float(quantile(heard))) if len(heard) else 0.0
