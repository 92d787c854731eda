"""A channel's complex gain by frequency, from its circuit or from a measurement."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dsp_ext.conditioning.sections import Complexes, Floats


@dataclass(frozen=True)
class PolesZeros:
    """An analogue filter, by its roots in s / 2 pi, scaled to a gain of one at `unity_hz`.

    A first-order high-pass at 0.5 Hz has a pole at -0.5 and a zero at 0.
    """

    poles_hz: tuple[complex, ...]
    zeros_hz: tuple[complex, ...] = ()
    unity_hz: float = 10.0

    def __post_init__(self) -> None:
        if any(pole.real >= 0 for pole in self.poles_hz):
            raise ValueError("a stable channel's poles have negative real parts")
        if not 1e-200 < abs(self._unscaled(np.array([self.unity_hz]))[0]) < 1e200:
            raise ValueError(f"the gain at {self.unity_hz:g} Hz cannot be scaled to one")

    def gain(self, frequencies_hz: Floats) -> Complexes:
        scale = abs(self._unscaled(np.array([self.unity_hz]))[0])
        return np.asarray(self._unscaled(frequencies_hz) / scale)

    def _unscaled(self, frequencies_hz: Floats) -> Complexes:
        s = 1j * frequencies_hz
        gain = np.ones_like(s, dtype=complex)
        for zero in self.zeros_hz:
            # A zero in the right half-plane is an all-pass's, which does not invert the signal.
            gain *= zero - s if zero.real > 0 else s - zero
        for pole in self.poles_hz:
            gain /= s - pole
        return gain


@dataclass(frozen=True)
class Measured:
    """Gains at rising frequencies. Above the last, the gain is taken to stay as it is.

    The inverse gain is interpolated against the period, and below the first frequency it goes on
    as a first-order high-pass would. For such a high-pass, both are exact.
    """

    frequencies_hz: tuple[float, ...]
    gains: tuple[complex, ...]

    def __post_init__(self) -> None:
        if not 2 <= len(self.gains) == len(self.frequencies_hz):
            raise ValueError("a response needs at least two frequencies, and a gain for each")
        if any(a >= b for a, b in pairwise((0.0, *self.frequencies_hz))):
            raise ValueError("the frequencies must be positive and rise")
        if not all(1e-12 < abs(gain) < 1e12 for gain in self.gains):
            raise ValueError("each gain must lie between 1e-12 and 1e12")

    def gain(self, frequencies_hz: Floats) -> Complexes:
        """The frequencies must be positive."""
        periods_s, known_s = 1 / frequencies_hz, 1 / np.array(self.frequencies_hz)
        known = 1 / np.array(self.gains)
        inverse = np.interp(periods_s, known_s[::-1], known[::-1])
        below = periods_s > known_s[0]
        inverse[below] = known[0].real + 1j * known[0].imag * periods_s[below] / known_s[0]
        return np.asarray(1 / inverse)


Response = PolesZeros | Measured
