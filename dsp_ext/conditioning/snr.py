"""A blind estimate of the filtered wave's SNR, at the device's rate and at any other."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from statistics import median

import numpy as np

from dsp_ext.conditioning import sections
from dsp_ext.conditioning.bands import Band
from dsp_ext.conditioning.sections import Complexes, Floats
from dsp_ext.conditioning.spectra import level, median_power, powers
from dsp_ext.conditioning.window import ratio_db

RECORD_S = 4.0
SIGNAL_RECORDS = 15
TAPER = 0.1
HUM_MARGIN_HZ = 2.0
COLOURED = 2.0
"""Noise beside the band that is this many times denser than far from it is not all white."""
ALIKE = 1.4
"""Two densities this near differ by chance, and the mean by their bands' widths is steadier."""


@dataclass(frozen=True, slots=True)
class Noise:
    """Power per Hz, summed over the channels, in a record taken at `rate_hz`."""

    rate_hz: float
    density: float
    white_density: float
    """The part that is new in each sample, and so spreads thinner at a higher rate."""

    def density_at(self, rate_hz: float) -> float:
        return self.density + self.white_density * (self.rate_hz / rate_hz - 1)


class SnrMeter:
    """Compares the wave with what the same filters would give without noise and averaging.

    It is Stein's estimate, taken in the frequency domain so that the filters count. Noise is
    measured just above the band and taken to go on beneath it, so noise that lies only inside
    the band, as from moving electrodes, passes for signal.
    """

    def __init__(self, band: Band, mains_hz: float | None, max_window_s: float) -> None:
        self._band = band
        self._mains_hz = mains_hz
        self._max_window_s = max_window_s
        top_hz = min(2 * band.high_hz, band.rate_hz / 2)
        self._grid_hz = np.arange(0, top_hz, 1 / RECORD_S, dtype=np.float64)
        z = np.exp(2j * np.pi * self._grid_hz / band.rate_hz)
        response = sections.response(sections.design(band, mains_hz), z)
        self._gain = np.abs(response) ** 2 / RECORD_S  # Times the width of a bin.
        self._spectra = np.zeros((SIGNAL_RECORDS, len(self._grid_hz)))
        self._totals: deque[float] = deque(maxlen=SIGNAL_RECORDS)
        self._records = 0
        self._signal = np.zeros_like(self._grid_hz)
        self._power = 0.0
        self._responses: dict[float, tuple[Floats, list[float]]] = {}
        self._distortions: dict[float, list[float]] = {}

    def measure(self, record: Floats, rate_hz: float) -> Noise:
        """Learn from `RECORD_S` of raw samples by channels, and return their noise."""
        taper, taper_power, bins_hz = _frame(len(record), rate_hz)
        levelled, offset_power = level(record, taper)
        bins = np.fft.rfft(levelled)

        near_hz = min(2.5 * self._band.high_hz, rate_hz / 2)
        density = self._floor(bins, len(record), rate_hz, 0.6 * near_hz, near_hz)
        far = self._floor(bins, len(record), rate_hz, 0.35 * rate_hz, rate_hz / 2)
        if far / ALIKE < density < far * ALIKE:
            share = 0.4 * near_hz / (0.4 * near_hz + 0.15 * rate_hz)
            density = share * density + (1 - share) * far

        power = powers(bins, 2 * len(self._grid_hz)) / taper_power - density
        spectrum = np.interp(self._grid_hz, bins_hz[: len(power)], power, right=0)
        spectrum[0] += offset_power * RECORD_S
        self._learn(spectrum * self._gain)
        return Noise(rate_hz, density, far if density > COLOURED * far else density)

    def snr_db(self, noise: Noise, rate_hz: float, window: int | None = None) -> float:
        """What the wave would have at `rate_hz`, with that window or else the best."""
        errors = self._errors(noise, rate_hz)
        error = min(errors) if window is None else errors[min(window // 2, len(errors) - 1)]
        return ratio_db(self._power, error)

    def best_window(self, noise: Noise) -> int:
        """Beyond this window, averaging takes more from the signal than from the noise."""
        errors = self._errors(noise, noise.rate_hz)
        return 2 * errors.index(min(errors)) + 1

    def longest_window(self, rate_hz: float) -> int:
        return max(int(self._max_window_s * rate_hz + 1e-9) - 1, 0) | 1

    def density_for(self, snr_db: float, rate_hz: float) -> float:
        """The densest noise with which the wave would still have `snr_db`."""
        error = self._power * 10 ** (-snr_db / 10)
        return max((error - lost) / width_hz for lost, width_hz in self._windows(rate_hz))

    def _learn(self, spectrum: Floats) -> None:
        self._spectra[self._records % SIGNAL_RECORDS] = spectrum
        self._records += 1
        self._totals.append(float(spectrum.sum()))
        # The median power keeps one jolt from passing for a strong signal for a minute.
        total = sum(self._totals)
        self._power = max(median(self._totals), 0) if total > 0 else 0.0
        self._signal = self._spectra.sum(axis=0) * (self._power and self._power / total)
        self._distortions.clear()

    def _errors(self, noise: Noise, rate_hz: float) -> list[float]:
        """Distortion plus remaining noise, for the windows 1, 3, 5 and so on."""
        density = noise.density_at(rate_hz)
        return [lost + width_hz * density for lost, width_hz in self._windows(rate_hz)]

    def _windows(self, rate_hz: float) -> Iterator[tuple[float, float]]:
        """For each window, the power by which it distorts the signal, and its noise bandwidth."""
        if rate_hz not in self._responses:
            windows = np.arange(1, self.longest_window(rate_hz) + 1, 2)[:, None]
            cycles = np.minimum(self._grid_hz / rate_hz, 0.5)
            response = np.sinc(cycles * windows) / np.sinc(cycles)
            bandwidths_hz = response**2 @ (self._gain * (cycles < 0.5))
            self._responses[rate_hz] = (1 - response) ** 2, bandwidths_hz.tolist()
        losses, widths_hz = self._responses[rate_hz]
        if rate_hz not in self._distortions:
            self._distortions[rate_hz] = np.maximum(losses @ self._signal, 0).tolist()
        return zip(self._distortions[rate_hz], widths_hz, strict=True)

    def _floor(
        self, bins: Complexes, count: int, rate_hz: float, low_hz: float, high_hz: float
    ) -> float:
        """A band's median power over time, which neither beats nor hum can lift."""
        inside, weights = _stretch(count, rate_hz, low_hz, high_hz, self._mains_hz)
        return median_power(np.fft.ifft(bins[:, inside] * weights), int(TAPER * len(weights)))


@lru_cache(maxsize=32)
def _frame(count: int, rate_hz: float) -> tuple[Floats, float, Floats]:
    """A taper that makes squared magnitudes power per Hz, the share it leaves, and the bins."""
    from_edge = 1 - np.abs(np.linspace(-1, 1, count))
    taper = np.sin(np.pi / 2 * np.minimum(from_edge / (2 * TAPER), 1)) ** 2
    bins_hz = np.arange(count // 2 + 1, dtype=np.float64) * rate_hz / count
    return taper * math.sqrt(2 / (count * rate_hz)), float(np.mean(taper**2)), bins_hz


@lru_cache(maxsize=64)
def _stretch(
    count: int, rate_hz: float, low_hz: float, high_hz: float, mains_hz: float | None
) -> tuple[slice, Complexes]:
    """A band's bins, and weights that leave hum out and turn a median power into a mean."""
    bins_hz = _frame(count, rate_hz)[2]
    inside = slice(*np.searchsorted(bins_hz, [low_hz, high_hz]).tolist())
    kept = np.ones(len(bins_hz[inside]))
    if mains_hz:
        hum_hz = np.maximum(np.round(bins_hz[inside] / mains_hz), 1) * mains_hz
        kept[np.abs(bins_hz[inside] - hum_hz) < HUM_MARGIN_HZ] = 0
    scale = math.sqrt(len(kept) / math.log(2) / max(kept.mean(), 0.1))
    return inside, (kept * scale).astype(np.complex128)
