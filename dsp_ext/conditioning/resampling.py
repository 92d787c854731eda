"""Builds the resampler for a pair of rates, and carries a stream over to a new input rate."""

import math
from functools import lru_cache

import numpy as np

from dsp_ext.conditioning.bands import Band
from dsp_ext.conditioning.resampler import Resampler
from dsp_ext.conditioning.sections import Floats

KAISER_BETA = 7.2
PHASES = 128
HISTORY_S = 0.25
STENCIL = 6


def start(band: Band, rate_hz: float, channels: int) -> Resampler:
    """A resampler whose first output falls on the first input."""
    return _build(band, rate_hz, np.empty((0, channels)), 0)


def switch(band: Band, old_hz: float, new_hz: float, old: Resampler, row: Floats) -> Resampler:
    """A resampler that goes on from `old` as if the input had always come at the new rate.

    `row`, the first at the new rate, lies on both grids. It is still to be fed.
    """
    history, position = old.snapshot(row)
    last = len(history) - 1
    places = last - np.arange(math.floor(last * new_hz / old_hz), 0, -1) * (old_hz / new_hz)
    position = position * _nanohertz(new_hz) // _nanohertz(old_hz)
    return _build(band, new_hz, _interpolate(history, np.maximum(places, 0)), position)


def _build(band: Band, rate_hz: float, history: Floats, position: int) -> Resampler:
    step, unit = _nanohertz(rate_hz), _nanohertz(band.rate_hz)
    on_grid = step == unit and position % unit == 0
    table = np.ones((2, 1)) if on_grid else _sinc_table(band, rate_hz)
    return Resampler(table, step, unit, history, position, STENCIL + round(HISTORY_S * rate_hz))


def _nanohertz(rate_hz: float) -> int:
    return round(rate_hz * 1e9)


@lru_cache(maxsize=32)
def _sinc_table(band: Band, rate_hz: float) -> Floats:
    """A Kaiser-windowed sinc, just long enough to keep aliases and images out of the band."""
    lower_hz = min(rate_hz, band.rate_hz)
    transition = 1 - 2 * min(band.high_hz / lower_hz, 0.35)
    lobes = max(math.ceil(2.35 / transition), 4)
    stretch = rate_hz / lower_hz
    reach = math.ceil(lobes * stretch)
    phases = np.linspace(0, 1, math.ceil(PHASES / stretch) + 1)
    x = (np.arange(1 - reach, reach + 1) - phases[:, None]) / stretch
    window = np.i0(KAISER_BETA * np.sqrt(np.maximum(1 - (x / lobes) ** 2, 0)))
    table = np.sinc(x) * window * (np.abs(x) < lobes)
    table[(x % 1 == 0) & (x != 0)] = 0  # Exactly, so that halving a rate can skip these taps.
    # Every phase passes an offset unchanged, or a large one would leave a ripple.
    return np.asarray(table / table.sum(axis=1, keepdims=True))


def _interpolate(rows: Floats, places: Floats) -> Floats:
    """Lagrange interpolation at fractional row numbers; linear beside NaN."""
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    first = np.clip(below - STENCIL // 2 + 1, 0, len(rows) - STENCIL)
    curve = np.zeros((len(places), rows.shape[1]))
    for node in range(STENCIL):
        others = np.delete(np.arange(STENCIL), node)
        weights = np.prod(((places - first)[:, None] - others) / (node - others), axis=1)
        curve += weights[:, None] * rows[first + node]
    line = rows[below] + (places - below)[:, None] * (rows[above] - rows[below])
    return np.where(np.isnan(curve), line, curve)
