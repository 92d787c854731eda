"""Viunytskyi's bispectral pass band and wavelet-bispectrum QRS energy."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsp_ext.fetal.grid import RATE_HZ, Floats

FRAME_S = 0.512
SIGNIFICANT = 0.001
MARGIN_HZ = 10.0
EDGE_RANGE_HZ = (45.0, 100.0)
MORLET_RADIANS = 3.0


def upper_edge_hz(waves: Floats, rate_hz: float) -> float:
    """Where the band ends, by the diagonal of the bispectrum.

    Departures: the last significant bin counts, not the last significant peak, which a smooth
    diagonal lacks. The widest lead decides. The result is clamped, since it follows the mother.
    Frames overlap by half.
    """
    size = round(FRAME_S * rate_hz)
    spectra = np.fft.rfft(sliding_window_view(waves, size, axis=1)[:, :: size // 2])
    bins = np.arange(1, size // 4 + 1)
    diagonal = np.abs(np.mean(spectra[..., bins] ** 2 * spectra[..., 2 * bins].conj(), axis=1))
    significant = (diagonal > SIGNIFICANT * diagonal.max(axis=1, keepdims=True)).any(axis=0)
    last = bins[significant].max(initial=0)
    return float(np.clip(last * rate_hz / size + MARGIN_HZ, *EDGE_RANGE_HZ))


def pass_band(waves: Floats, edge_hz: float) -> Floats:
    """A Butterworth low-pass of the fourth order. Departure: it has no phase."""
    frequencies_hz = np.fft.rfftfreq(waves.shape[1], 1 / RATE_HZ)
    gains = (1 + (frequencies_hz / edge_hz) ** 8) ** -0.5
    return np.fft.irfft(np.fft.rfft(waves) * gains, waves.shape[1])


def qrs_energy(waves: Floats, lowest_hz: float, step: int) -> Floats:
    """Per lead, the cube root of the mean |W(f)^2 W(2f)| over two octaves, at each `step`th sample.

    Departures: rows are an octave apart, so each serves as both f and 2f, and the wavelet is half
    the usual length to cover the space between them. Leads are not averaged, as they could cancel.
    """
    size = waves.shape[1] // 30 * 32  # Room for the wavelets, and a length that is quick.
    bank = _morlet_bank(size, lowest_hz)[:, : size // step]
    spectra = np.fft.rfft(waves.astype(np.float32), size)[:, None, : size // step]
    rows = np.abs(np.fft.ifft(spectra * bank, size // step)[..., : waves.shape[1] // step])
    return np.asarray(np.cbrt((rows[:, :-1] ** 2 * rows[:, 1:]).mean(axis=1)), dtype=np.float64)


@cache
def _morlet_bank(size: int, lowest_hz: float) -> NDArray[np.float32]:
    centres_hz = lowest_hz * np.array([[1], [2], [4]])
    offsets = np.fft.rfftfreq(size, 1 / RATE_HZ) / centres_hz - 1
    return np.asarray(np.exp(-0.5 * (MORLET_RADIANS * offsets) ** 2), dtype=np.float32)
