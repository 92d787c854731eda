"""Two ways to turn an ECG into a curve that peaks at each QRS complex."""

import math
from typing import Protocol

import numpy as np
from scipy import fft

from dsp_ext.methods.bases import slide
from dsp_ext.methods.blocks import Floats
from dsp_ext.methods.polynomials import polynomials

MORLET_W0 = 6.0
PER_OCTAVE = 4
OCTAVES = 2


class Envelope(Protocol):
    margin: int
    """The rows that it needs on each side of those it describes."""

    def __call__(self, rows: Floats) -> Floats:
        """For (samples, leads) without NaN, a height in their unit for each inner row and lead."""


class WaveletBispectrum:
    """The diagonal of the Morlet wavelet bispectrum, after O. Viunytskyi (Kharkiv, 2024).

    The mean of |W(f)^2 W(2f)| over two octaves from `low_hz`: 6 for an adult, 12 for a fetus.
    Departures: the cube root is taken, and leads are not averaged before the transform, where
    opposite polarities would cancel.
    """

    def __init__(self, rate_hz: float, low_hz: float = 6.0) -> None:
        self._centres = low_hz / rate_hz * 2 ** np.arange(0, OCTAVES + 1.01, 1 / PER_OCTAVE)
        if self._centres[-1] >= 0.5:
            raise ValueError(f"the rate must exceed {16 * low_hz:g} Hz, and is {rate_hz:g} Hz")
        # Twice the slowest wavelet's standard deviation.
        self.margin = math.ceil(MORLET_W0 / (math.pi * self._centres[0]))
        self._bank = np.empty((0, 0), np.float32)

    def __call__(self, rows: Floats) -> Floats:
        size = fft.next_fast_len(len(rows))
        if self._bank.shape[1] != size:
            away = fft.fftfreq(size) / self._centres[:, None] - 1
            self._bank = (2 * np.exp(-0.5 * (MORLET_W0 * away) ** 2)).astype(np.float32)
        spectra = fft.fft((rows - rows.mean(axis=0)).T, size).astype(np.complex64)
        inner = slice(self.margin, len(rows) - self.margin)
        sizes = abs(fft.ifft(spectra[:, None] * self._bank)[..., inner]).astype(float)
        diagonal = sizes[:, :-PER_OCTAVE] ** 2 * sizes[:, PER_OCTAVE:]
        return np.asarray(np.cbrt(diagonal.mean(axis=1)).T)


class PolynomialEnergy:
    """The RMS of what the coefficient streams of degree 2 to 4 describe, in a window of 120 ms.

    Level and slope, which carry the baseline and the T wave, are left out. Korol and Danylchuk
    give no rule for marking the QRS, so this one is ours.
    """

    WINDOW_S = 0.12

    def __init__(self, rate_hz: float) -> None:
        self.margin = round(self.WINDOW_S / 2 * rate_hz)
        window = 2 * self.margin + 1
        self._basis = polynomials(window, 4)[2:] / math.sqrt(window)

    def __call__(self, rows: Floats) -> Floats:
        return np.asarray(np.linalg.norm(slide(np.ascontiguousarray(rows), self._basis), axis=0))
