"""Sliding orthogonal polynomials, after O. Korol and M. Danylchuk (Vinnytsia)."""

import numpy as np

from dsp_ext.methods.bases import slide
from dsp_ext.methods.blocks import Floats

MAX_DEGREE = 10


def polynomials(window: int, degree: int) -> Floats:
    """The discrete Legendre polynomials, orthonormal on an odd window, one to a row."""
    if window % 2 == 0 or not 0 <= degree <= min(window - 1, MAX_DEGREE):
        raise ValueError(
            f"the window must be odd, and the degree below it and 0 to {MAX_DEGREE}, "
            f"not {window} and {degree}"
        )
    q, r = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, window), degree))
    return np.ascontiguousarray((q * np.sign(np.diag(r))).T)


def smooth(rows: Floats, window: int, degree: int) -> Floats:
    """Smooth (samples, channels). At each end, the last full window's polynomial is used."""
    if len(rows) < window:
        raise ValueError(f"{len(rows)} samples do not fill a window of {window}")
    basis, half = polynomials(window, degree), window // 2
    fit = basis.T @ basis
    inner = slide(np.ascontiguousarray(rows, dtype=float), fit[half : half + 1])[0]
    return np.concatenate([fit[:half] @ rows[:window], inner, fit[half + 1 :] @ rows[-window:]])


class Smoother:
    """Smooths a stream: output row k stands for input row k, and comes half a window later.

    Where the window reaches past an end or holds NaN, a sample stays as it is.
    """

    def __init__(self, window: int, degree: int, channels: int) -> None:
        basis = polynomials(window, degree)
        self._half = window // 2
        self._weights = (basis[:, self._half] @ basis)[None]
        self._unknown = self._held = np.full((self._half, channels), np.nan)

    def process(self, samples: Floats) -> Floats:
        rows = np.concatenate([self._held, samples])
        smoothed = slide(rows, self._weights)[0]
        self._held = rows[len(smoothed) :]
        return np.where(np.isnan(smoothed), rows[self._half :][: len(smoothed)], smoothed)

    def flush(self) -> Floats:
        return self.process(self._unknown)
