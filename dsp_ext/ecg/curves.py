"""The geometry of a wave of (rows, leads), seen as one curve."""

import math

import numpy as np

from dsp_ext.ecg.averaging import Floats


def flanks(speeds: Floats, gap: float, share: float) -> list[int]:
    """The fastest peak of `speeds`, and the chain of those with a `share` of it on either side."""
    peaks = np.flatnonzero((speeds[1:-1] > speeds[:-2]) & (speeds[1:-1] >= speeds[2:])) + 1
    if not len(peaks):
        return []
    fastest = peaks[speeds[peaks].argmax()]
    peaks = peaks[speeds[peaks] >= share * speeds[fastest]]
    chains = np.split(peaks, np.flatnonzero(np.diff(peaks) > gap) + 1)
    return next([int(row) for row in chain] for chain in chains if fastest in chain)


def corner(wave: Floats, flank: int, reach: int) -> int:
    """Where a flank levels out: the corner of the largest trapezium that fits under it."""
    heading = wave[flank + 1] - wave[flank - 1]
    travel = (wave[flank : flank + reach + 1] - wave[flank]) @ heading
    return flank + int((travel * (2 * reach - np.arange(len(travel)))).argmax())


def apex(wave: Floats, first: int, last: int) -> int:
    """The row that lies furthest from the chord between two others."""
    chord = np.linspace(wave[first], wave[last], last - first + 1)
    return first + int(_length(wave[first : last + 1] - chord).argmax())


def smooth(wave: Floats, sigma: float, box: int = 1) -> Floats:
    """A Gaussian and a moving mean, both in rows, without delay."""
    reach = math.ceil(3 * sigma)
    taps = np.convolve(np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2), np.ones(box))
    rows = np.arange(len(wave))[:, None] + np.arange(len(taps)) - len(taps) // 2
    return np.asarray(taps / taps.sum() @ wave.take(rows, axis=0, mode="clip"))


def speed(wave: Floats) -> Floats:
    return _length(np.gradient(wave, axis=0))


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=1)))
