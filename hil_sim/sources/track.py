"""Endless, evenly sampled signals that can be read anywhere, at any rate."""

import math
import zlib
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[np.float64]

BLOCK = 8192
ON_GRID = 1e-4
"""A time within this fraction of a period of a sample is that sample's."""

_ZERO_CROSSINGS = 16
_KAISER_BETA = 7.5
_CUTOFF = 0.87  # Of the lower Nyquist frequency, so that the stop band starts there.
_PHASES = 256
_BATCH = 1 << 16


def generator(*key: object) -> np.random.Generator:
    """Random numbers that depend on `key` alone."""
    return np.random.default_rng([zlib.crc32(str(part).encode()) for part in key])


class Track:
    """A signal made in blocks of `BLOCK` samples, of which the last few are kept.

    `make` gets the index of a block's first sample, and must depend on nothing else.
    """

    def __init__(self, make: Callable[[int], Array], rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._block = lru_cache(maxsize=8)(make)

    def read(self, start: int, stop: int) -> Array:
        firsts = range(start // BLOCK * BLOCK, stop, BLOCK)
        return np.concatenate([self._block(at)[max(start - at, 0) : stop - at] for at in firsts])

    def resample(self, start_s: float, count: int, rate_hz: float, *, alias: bool = False) -> Array:
        """Band-limited values at `start_s + k / rate_hz`. With `alias`, high frequencies fold."""
        first = start_s * self.rate_hz
        step = self.rate_hz / rate_hz
        if abs(step - 1) < 1e-12 and abs(first - round(first)) < ON_GRID:
            return self.read(round(first), round(first) + count)
        stretch = 1.0 if alias or step < 1.001 else step / _CUTOFF
        positions = first + step * np.arange(count)
        batch = max(int(_BATCH / max(2 * _ZERO_CROSSINGS * stretch, step)), 1)
        parts = [positions[at : at + batch] for at in range(0, count, batch)]
        return np.concatenate([self._interpolate(part, stretch) for part in parts])

    def _interpolate(self, positions: Array, stretch: float) -> Array:
        kernels, slopes = _kernels(stretch)
        phases, taps = slopes.shape
        # The nudge keeps rounding error from deciding which samples are a position's neighbours.
        before = np.floor(positions + ON_GRID).astype(np.int64)
        phase = (positions - before) * phases
        row = phase.astype(np.int64)
        weights = kernels[row] + slopes[row] * (phase - row)[:, None]
        samples = self.read(int(before[0]) - taps // 2 + 1, int(before[-1]) + taps // 2 + 1)
        windows = sliding_window_view(samples.T.copy(), taps, axis=1)[:, before - before[0]]
        if np.isnan(samples).any():
            windows = _confine_gaps(windows, math.ceil(stretch / 2))
        values: Array = np.einsum("cnt,nt->nc", windows, weights)
        return values


def white(channels: int, rate_hz: float, *key: object) -> Track:
    """Independent Gaussian samples of variance 1."""
    return Track(lambda first: generator(*key, first).standard_normal((BLOCK, channels)), rate_hz)


@lru_cache(maxsize=16)
def _kernels(stretch: float) -> tuple[Array, Array]:
    """A Kaiser-windowed sinc for each fraction of a sample, and its step to the next fraction."""
    half = math.ceil(_ZERO_CROSSINGS * stretch)
    fractions = np.linspace(0, 1, math.ceil(_PHASES / stretch) + 1)
    distance = np.arange(1 - half, half + 1) - fractions[:, None]
    kernels = np.sinc(distance / stretch) * np.i0(
        _KAISER_BETA * np.sqrt(1 - (distance / half) ** 2)
    )
    kernels /= kernels.sum(axis=1, keepdims=True)
    return kernels, np.diff(kernels, axis=0)


def _confine_gaps(windows: Array, reach: int) -> Array:
    """Bridge the NaNs of each window, unless one lies within `reach` samples of its middle."""
    middle = windows.shape[-1] // 2
    level = windows[..., middle - reach : middle + reach].mean(axis=-1, keepdims=True)
    return np.where(np.isnan(windows), level, windows)
