"""Filtering a windowed block, and the edge criterion, which says how much of it to believe."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from dsp_ext.conditioning.sections import Complexes, Floats

WINDOWS: dict[str, Callable[[int], Floats]] = {
    "none": np.ones,
    # Without their end points, which are zero and could not be divided by.
    "hann": lambda size: np.hanning(size + 2)[1:-1],
    "blackman": lambda size: np.blackman(size + 2)[1:-1],
    "gauss": lambda size: np.exp(-0.5 * np.linspace(-8, 8, size) ** 2),
    "kaiser": lambda size: np.kaiser(size, 34),
}


class EdgeZone(NamedTuple):
    """Zones sort from best to worst."""

    share: float
    """Of the block, in both zones together."""
    inner_error: float
    """The mean outside them."""
    leading: int
    trailing: int


def filter_block(block: Floats, gain: Complexes, window: Floats) -> Floats:
    """Multiply (samples, channels) by the window, apply a gain per FFT bin, and divide again."""
    spectrum = np.fft.rfft(block * window[:, None], axis=0) * gain[:, None]
    return np.asarray(np.fft.irfft(spectrum, len(block), axis=0) / window[:, None])


def edge_zone(error: Floats, tolerance: float) -> EdgeZone:
    """What lies before and after the longest stretch that errs by no more than `tolerance`."""
    size = len(error)
    bounds = np.r_[-1, np.flatnonzero(~(abs(error) <= tolerance)), size]
    longest = int(np.argmax(np.diff(bounds)))
    start, stop = int(bounds[longest]) + 1, int(bounds[longest + 1])
    inner_error = float(abs(error[start:stop]).mean()) if stop > start else np.inf
    return EdgeZone(1 - (stop - start) / size, inner_error, start, size - stop)


def rank_windows(
    given: Floats, true: Floats, gain: Complexes, tolerance: float, names: Iterable[str] = WINDOWS
) -> list[tuple[EdgeZone, str]]:
    """The windows from best to worst, by the worst error over the columns of a block."""

    def zone(name: str) -> EdgeZone:
        error = filter_block(given, gain, WINDOWS[name](len(given))) - true
        return edge_zone(abs(error).max(axis=1), tolerance)

    return sorted((zone(name), name) for name in names)
