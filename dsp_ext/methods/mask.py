"""The bispectral mask filter, after O. Viunytskyi (Kharkiv, 2024), in a form that works."""

import math

import numpy as np
from numpy.typing import NDArray

from dsp_ext.methods.blocks import Blocks, Floats, bridged

FRAME_S = 0.512
MEMORY_S = 30.0
LEARNING_S = 4.0
HIGH_HZ = 125.0
FULL_SHARE = 0.25
"""Of the strongest coupling, from which a frequency passes whole."""


class MaskFilter:
    """Keeps the frequencies whose phases are coupled, as in a train of beats and not in noise.

    Output row k stands for input row k, and comes at most a frame later. Until the mask is learnt,
    or if nothing is coupled, everything passes; otherwise nothing over `HIGH_HZ` does.

    Departure: the published form masks each window's bispectrum and inverts it, which loses the
    position in time. Here the averaged bispectrum becomes one gain per frequency, the mean squared
    bicoherence of the pairs that hold it, and is applied by overlap-add.
    """

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._hop = hop = max(round(FRAME_S / 2 * rate_hz), 4)
        self._blocks = Blocks(channels, hop, hop, 0)
        self._taper = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))
        self._bins = np.arange(1, min(round(HIGH_HZ * 2 * hop / rate_hz), hop - 1) + 1)
        sums = self._bins[:, None] + self._bins
        self._pairs, self._sums = sums <= hop, np.minimum(sums, hop)
        self._keep = math.exp(-hop / rate_hz / MEMORY_S)
        self._least_frames = LEARNING_S * rate_hz / hop
        self._frames = np.zeros(channels)
        self._power = np.zeros((channels, hop + 1))
        self._bispectrum = np.zeros((channels, *sums.shape), complex)
        self._chance = np.zeros((channels, *sums.shape))
        self._tail: Floats | None = None

    def process(self, samples: Floats) -> Floats:
        return np.concatenate([samples[:0], *map(self._filter, self._blocks.take(samples))])

    def flush(self) -> Floats:
        held = self._blocks.waiting + (0 if self._tail is None else self._hop)
        return self.process(np.full((2 * self._hop, len(self._frames)), np.nan))[:held]

    def _gain(self) -> Floats:
        """The mask as it stands, by channel and FFT bin."""
        power = self._power[:, self._bins]
        possible = power[:, :, None] * power[:, None] * self._power[:, self._sums] * self._pairs
        coupled = (abs(self._bispectrum) ** 2 - self._chance) * self._pairs
        coupling = coupled.sum(axis=2) / np.maximum(possible.sum(axis=2), 1e-300)
        full = np.maximum(FULL_SHARE * coupling.max(axis=1, keepdims=True), 1e-300)
        gain = np.zeros_like(self._power)
        gain[:, self._bins] = np.clip(coupling, 0, full) / full
        gain[:, 0] = 1
        gain[(self._frames < self._least_frames) | (coupling.max(axis=1) <= 0)] = 1
        return gain

    def _filter(self, frame: Floats) -> Floats:
        hop, unknown = self._hop, np.isnan(frame)
        rows = bridged(frame).T
        level = rows.mean(axis=1, keepdims=True)
        spectra = np.fft.rfft((rows - level) * self._taper)
        for channel in np.flatnonzero(~unknown.any(axis=0)).tolist():
            self._learn(channel, spectra[channel])
        out = ((np.fft.irfft(spectra * self._gain()) + level * self._taper) * self._taper).T
        tail, self._tail = self._tail, out[hop:]
        return out[:0] if tail is None else np.where(unknown[:hop], np.nan, tail + out[:hop])

    def _learn(self, channel: int, spectrum: NDArray[np.complex128]) -> None:
        low, keep = spectrum[self._bins], self._keep
        triple = np.outer(low, low) * spectrum[self._sums].conj()
        self._frames[channel] += 1
        self._power[channel] = keep * self._power[channel] + abs(spectrum) ** 2
        self._bispectrum[channel] = keep * self._bispectrum[channel] + triple
        # What each frame adds to the squared modulus by itself, coupled or not.
        self._chance[channel] = keep**2 * self._chance[channel] + abs(triple) ** 2
