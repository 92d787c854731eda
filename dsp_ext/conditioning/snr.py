"""A blind estimate of the filtered wave's SNR, at the device's rate and at any other."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp_ext.conditioning import sections
from dsp_ext.conditioning.bands import Band
from dsp_ext.conditioning.window import ratio_db

RECORD_S = 4.0
SIGNAL_RECORDS = 15
TAPER = 0.1
HUM_MARGIN_HZ = 2.0
COLOURED = 2.0
"""Noise beside the band that is this many times denser than far from it is not all white."""

Floats = NDArray[np.float64]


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
        self._gain = np.abs(sections.response(sections.design(band, mains_hz), z)) ** 2
        self._spectra: deque[Floats] = deque(maxlen=SIGNAL_RECORDS)
        self._signal = np.zeros_like(self._grid_hz)
        self._responses: dict[float, tuple[Floats, Floats]] = {}

    def measure(self, record: Floats, rate_hz: float) -> Noise:
        """Learn from `RECORD_S` of raw samples by channels, and return their noise."""
        count = len(record)
        offset = record.mean(axis=0)
        ramp = np.linspace(-1, 1, count)[:, None]
        level = record - offset - ramp * (ramp.T @ record / (ramp.T @ ramp))
        taper = np.sin(np.pi / 2 * np.minimum((1 - np.abs(ramp)) / (2 * TAPER), 1)) ** 2
        # Scaled so that a squared magnitude is power per Hz.
        bins = np.fft.rfft(level * taper, axis=0) * math.sqrt(2 / (count * rate_hz))
        bins_hz = np.arange(len(bins)) * rate_hz / count

        near_hz = min(2.5 * self._band.high_hz, rate_hz / 2)
        density = self._floor(bins, bins_hz, 0.6 * near_hz, near_hz)
        far = self._floor(bins, bins_hz, 0.35 * rate_hz, rate_hz / 2)

        power = (np.abs(bins) ** 2).sum(axis=1) / np.mean(taper**2) - density
        spectrum = np.interp(self._grid_hz, bins_hz, power, right=0) * self._gain / RECORD_S
        spectrum[0] += self._gain[0] * np.sum(offset**2)
        self._learn(spectrum)
        return Noise(rate_hz, density, far if density > COLOURED * far else density)

    def snr_db(self, noise: Noise, rate_hz: float, window: int | None = None) -> float:
        """What the wave would have at `rate_hz`, with that window or else the best."""
        errors = self._errors(noise, rate_hz)
        error = errors.min() if window is None else errors[min(window // 2, len(errors) - 1)]
        return ratio_db(float(self._signal.sum()), float(error))

    def best_window(self, noise: Noise) -> int:
        """Beyond this window, averaging takes more from the signal than from the noise."""
        return 2 * int(np.argmin(self._errors(noise, noise.rate_hz))) + 1

    def _learn(self, spectrum: Floats) -> None:
        self._spectra.append(spectrum)
        totals = np.sum(self._spectra, axis=1)
        # The median power keeps one jolt from passing for a strong signal for a minute.
        scale = max(np.median(totals), 0) / totals.sum() if totals.sum() > 0 else 0.0
        self._signal = np.sum(self._spectra, axis=0) * scale

    def _errors(self, noise: Noise, rate_hz: float) -> Floats:
        """Distortion plus remaining noise, for the windows 1, 3, 5 and so on."""
        if rate_hz not in self._responses:
            windows = np.arange(1, max(self._max_window_s * rate_hz, 1) + 1e-9, 2)[:, None]
            cycles = np.minimum(self._grid_hz / rate_hz, 0.5)
            response = np.sinc(cycles * windows) / np.sinc(cycles)
            bandwidths_hz = response**2 @ (self._gain * (cycles < 0.5)) / RECORD_S
            self._responses[rate_hz] = (1 - response) ** 2, bandwidths_hz
        losses, bandwidths_hz = self._responses[rate_hz]
        distortion: Floats = np.maximum(losses @ self._signal, 0)
        return distortion + bandwidths_hz * noise.density_at(rate_hz)

    def _floor(
        self, bins: NDArray[np.complex128], bins_hz: Floats, low_hz: float, high_hz: float
    ) -> float:
        """A band's median power over time, which neither beats nor hum can lift."""
        inside = (bins_hz >= low_hz) & (bins_hz < high_hz)
        kept = np.ones(inside.sum())
        if self._mains_hz:
            hum_hz = np.maximum(np.round(bins_hz[inside] / self._mains_hz), 1) * self._mains_hz
            kept[np.abs(bins_hz[inside] - hum_hz) < HUM_MARGIN_HZ] = 0
        envelope = np.abs(np.fft.ifft(bins[inside] * kept[:, None], axis=0, norm="ortho")) ** 2
        edge = int(TAPER * len(envelope))
        median = np.median(envelope[edge : len(envelope) - edge], axis=0)
        return float(median.sum() / math.log(2) / max(kept.mean(), 0.1))
