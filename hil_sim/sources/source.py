"""What a feed needs from the origin of its clean signal."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from hil_sim.sources.track import ON_GRID, Array, Track

Sampler = Callable[[float, int, float], Array]
"""Gives samples by channels for a start (s), a count and a rate (Hz)."""

_AHEAD_S = 4
_MAX_AHEAD = 8192


class Source(ABC):
    channels: tuple[str, ...]
    unit: str
    rate_hz: float
    peak: float

    @abstractmethod
    def power(self) -> Array:
        """Each channel's variance: the fixed figure that noise is scaled against."""

    @abstractmethod
    def look(self, start_s: float, count: int, rate_hz: float) -> Array:
        """The clean signal."""

    def take(self, start_s: float, count: int, rate_hz: float) -> Array:
        """The same, for a device that is sampling it."""
        return self.look(start_s, count, rate_hz)


class TrackSource(Source):
    """A source that is a function of time alone."""

    def __init__(self, track: Track, peak: float) -> None:
        self.rate_hz = track.rate_hz
        self.peak = peak
        self._ahead = Ahead(lambda *span: np.clip(track.resample(*span), -peak, peak))

    def look(self, start_s: float, count: int, rate_hz: float) -> Array:
        return self._ahead(start_s, count, rate_hz)


class Ahead:
    """Makes small consecutive calls to a sampler cheap, by asking it for seconds at a time."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        self._start_s = 0.0
        self._rate_hz = 0.0
        self._samples: Array = np.empty((0, 0))

    def __call__(self, start_s: float, count: int, rate_hz: float) -> Array:
        """A view, which the caller must not change."""
        offset = (start_s - self._start_s) * rate_hz
        first = round(offset)
        held = len(self._samples)
        follows = rate_hz == self._rate_hz and abs(offset - first) < ON_GRID and 0 <= first <= held
        if not follows or first + count > held:
            # Working ahead pays only once a call has followed on from the last.
            extra = min(int(_AHEAD_S * rate_hz), _MAX_AHEAD) if follows else 0
            self._samples = self._sampler(start_s, max(count + extra, 1), rate_hz)
            self._start_s, self._rate_hz, first = start_s, rate_hz, 0
        return self._samples[first : first + count]
