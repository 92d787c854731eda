"""Finds the mother's beats in a window of leads."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from dsp_ext.fetal.algebra import covariances, inverses
from dsp_ext.fetal.bispectrum import qrs_energy
from dsp_ext.fetal.grid import (
    HOP,
    NO_BEATS,
    TINY,
    Floats,
    Indices,
    diagonals,
    energy,
    samples,
    taper,
)
from dsp_ext.fetal.loops import (
    correlate,
    cut,
    heard_size,
    match,
    peaks,
    quantile,
    sort_pieces,
    subtract,
)
from dsp_ext.fetal.separation import jade, turn_down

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

QRS_TAPER = taper(QRS_HALF)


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
    return correlate(waves, _BAND_PASS[None], len(_BAND_PASS) // 2)


def search(band: Floats, present: Mother) -> Generator[None, None, Mother]:
    """The largest heart that stands clear of the noise, among the independent components."""
    level = turn_down(band)
    found = [present._replace(size=LOYALTY * present.size)]
    for component in jade(level) @ level:
        yield
        bursts = qrs_energy(component[None], LOWEST_HZ, ENERGY_STEP)[0]
        tops = peaks(bursts, 0.6 * quantile(bursts, 0.95), REFRACTORY // ENERGY_STEP)
        found.append(follow(band, follow(band, ENERGY_STEP * tops).beats))
    return max(found, key=lambda mother: (min(mother.contrast, CLEAR), mother.size))


def follow(band: Floats, beats: Indices) -> Mother:
    """Learn the QRS from `beats`, and find all that are at least half as strong."""
    if len(beats) < MIN_BEATS:
        return NO_MOTHER
    starts = beats - QRS_HALF
    pieces = cut(band, starts, len(QRS_TAPER))
    sort_pieces(pieces)
    shape = pieces[len(pieces) // 2] * QRS_TAPER
    rest = band.copy()
    subtract(rest, starts, shape[None])
    size, noise = energy(shape), covariances(rest, rest.shape[1])
    diagonals(noise)[:] += LOADING * size / shape.size + TINY
    output = match(band, inverses(noise)[0].dot(shape), QRS_HALF)
    usual = quantile(cut(output[None], beats - 5, 11).max(axis=(1, 2)))
    beats = peaks(output, usual / 2, REFRACTORY)
    if len(beats) < MIN_BEATS:
        return NO_MOTHER
    contrast, lately = _contrast(usual, output), _contrast(usual, output[-3 * HOP :])
    return Mother(beats, contrast, size, lately / (lately + VISIBLE))


def _contrast(peak: float, output: Floats) -> float:
    noise = heard_size(output)
    return max(peak, 0) / (1.48 * noise) if noise else 0.0
