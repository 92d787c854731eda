"""Two experimental features of a rhythm's wavelet bispectrum, after O. Viunytskyi (2024).

The published formulas are damaged and give no frequency grid. Here the mean interval is removed,
the Morlet wavelet has 6 radians and the same peak gain in every row, and the 40 rows fall from 0.2
cycles a beat at 10 an octave. The bispectrum is the diagonal, W(f, t)^2 conj(W(2f, t)).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

BEATS = 512
"""The bicoherence falls with the square of the length, so only equal lengths compare."""
TOP_CYCLES, ROWS, PER_OCTAVE = 0.2, 40, 10
SPREAD_ROWS = slice(9, 30)
MORLET_RADIANS = 6.0


class RhythmFeatures(NamedTuple):
    phase_rad: float
    """P: the arctangent of the summed bispectrum, from -pi/2 to pi/2."""
    bicoherence: float
    """S: the mean absolute deviation of the bicoherence in rows 10 to 30."""


def rhythm_features(intervals_s: ArrayLike) -> RhythmFeatures | None:
    """The features of `BEATS` successive intervals, or None if they do not vary."""
    series = np.asarray(intervals_s, dtype=np.float64)
    if series.shape != (BEATS,) or not np.isfinite(series).all():
        raise ValueError(f"needs {BEATS} finite intervals, in one dimension")
    if np.ptp(series) < 1e-6:
        return None
    centres = TOP_CYCLES * 2 ** (-np.arange(-PER_OCTAVE, ROWS) / PER_OCTAVE)
    offsets = np.fft.fftfreq(2 * BEATS) / centres[:, None] - 1
    spectrum = np.fft.fft(series - series.mean(), 2 * BEATS)
    rows = np.fft.ifft(spectrum * np.exp(-0.5 * (MORLET_RADIANS * offsets) ** 2))[:, :BEATS]
    squared, doubled = rows[PER_OCTAVE:] ** 2, rows[:-PER_OCTAVE]
    bispectrum = squared * doubled.conj()
    norms = (np.abs(squared) ** 2).sum(axis=1) * (np.abs(doubled) ** 2).sum(axis=1)
    coherence = np.abs(bispectrum) ** 2 / norms[:, None]
    total = bispectrum.sum()
    return RhythmFeatures(
        math.atan(total.imag / total.real),
        float(np.abs(coherence[SPREAD_ROWS] - coherence.mean()).mean()),
    )
