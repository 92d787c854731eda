"""The filter that undoes a response inside a band."""

import math
from dataclasses import dataclass

import numpy as np

from dsp_ext.conditioning.sections import Complexes, Floats
from dsp_ext.methods.restoration.response import Measured, Response

EDGE_ORDER = 8
MEMORY_PERIODS = 2.0
"""Of the low edge, by when the impulse response has died away."""
MAX_TAPS = 1 << 18
"""On each side."""
USABLE_GAIN = 0.25


def zero_phase_band(frequencies_hz: Floats, low_hz: float | None, high_hz: float) -> Floats:
    """The gain of a Butterworth band-pass run forwards and backwards: one half at each edge."""
    gain = 1 / (1 + (frequencies_hz / high_hz) ** (2 * EDGE_ORDER))
    if low_hz is not None:
        gain *= 1 - 1 / (1 + (frequencies_hz / low_hz) ** (2 * EDGE_ORDER))
    return gain


@dataclass(frozen=True)
class Corrector:
    """One over the response, times a zero-phase band-pass.

    Departures: the gain is limited, so that it stays finite where the channel passes nothing. The
    impulse response is cut to `lookahead_s`. A low edge too slow for that, with under four periods
    in it, cannot have zero phase: it is then a causal second-order Butterworth high-pass.
    """

    response: Response
    rate_hz: float
    low_hz: float = 0.03
    high_hz: float | None = None
    """At most 0.4 of the rate. By default, where the channel has fallen to a quarter."""
    max_gain_db: float = 60.0
    """Over the gain that it has where the channel is strongest."""
    lookahead_s: float = 0.3

    def __post_init__(self) -> None:
        if not 0 < self.low_hz < min(self.high_hz or math.inf, 0.4 * self.rate_hz):
            raise ValueError(
                f"the low edge, {self.low_hz:g} Hz, must lie between 0 and both the high edge "
                f"and 0.4 of the rate of {self.rate_hz:g} Hz"
            )

    @property
    def ahead(self) -> int:
        """The later samples that an output depends on."""
        return min(math.ceil(self.lookahead_s * self.rate_hz), MAX_TAPS)

    @property
    def behind(self) -> int:
        """The earlier ones."""
        memory = math.ceil(MEMORY_PERIODS / self.low_hz * self.rate_hz)
        return min(max(memory, 4 * self.ahead), MAX_TAPS)

    def taps(self) -> Floats:
        """The impulse response, from `ahead` samples before the impulse to `behind` after it."""
        ahead, behind = self.ahead, self.behind
        size = 2 << (ahead + behind).bit_length()
        frequencies_hz = np.maximum(np.fft.rfftfreq(size, 1 / self.rate_hz), 1e-6 * self.low_hz)
        gain = self._gain(frequencies_hz)
        taps = np.roll(np.fft.irfft(gain, size), ahead)[: ahead + 1 + behind]
        taps[: ahead // 2] *= _fade_in(ahead // 2)
        taps[::-1][: behind // 4] *= _fade_in(behind // 4)
        # What the cut lost of the gain at 0 Hz goes back, smoothly, so that no offset leaks.
        spread = np.hanning(behind + 1)
        taps[ahead:] += (gain[0].real - taps.sum()) * spread / spread.sum()
        return taps

    def _gain(self, frequencies_hz: Floats) -> Complexes:
        channel = self.response.gain(frequencies_hz)
        strongest = abs(channel).max()
        high_hz = self.high_hz or frequencies_hz[abs(channel) >= USABLE_GAIN * strongest][-1]
        if isinstance(self.response, Measured):
            high_hz = min(high_hz, self.response.frequencies_hz[-1])
        causal = self.low_hz * self.lookahead_s < 4
        low_hz = None if causal else self.low_hz
        band = zero_phase_band(frequencies_hz, low_hz, min(high_hz, 0.4 * self.rate_hz)) + 0j
        if causal:
            s = 1j * frequencies_hz / self.low_hz
            band *= s * s / (s * s + math.sqrt(2) * s + 1)
        # Tikhonov's regularisation, which at its peak gives the greatest gain allowed.
        floor = abs(band) * strongest / (2 * 10 ** (self.max_gain_db / 20))
        return np.asarray(band * channel.conj() / (abs(channel) ** 2 + floor**2 + 1e-300))


def _fade_in(count: int) -> Floats:
    return np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2
