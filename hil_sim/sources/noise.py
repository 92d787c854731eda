"""Noise on a schedule. Each kind has variance 1 at any rate, and is a function of time and rate."""

import bisect
import math
from collections.abc import Callable, Sequence

import numpy as np

from hil_sim.sources.replay import Loop, open_source
from hil_sim.sources.source import Sampler
from hil_sim.sources.spec import NoiseSpec
from hil_sim.sources.track import BLOCK, ON_GRID, Array, Track, generator, white
from streaming.errors import InputError


class Noise:
    """The sum of the entries in force, each scaled against `power`, the signal's variances."""

    def __init__(self, schedule: Sequence[NoiseSpec], power: Array, seed: str) -> None:
        self._power = power
        self._seed = seed
        self._at_s = sorted({entry.at for entry in schedule})
        self._entries: dict[float, list[NoiseSpec]] = {at_s: [] for at_s in self._at_s}
        for entry in schedule:
            if entry.kind != "none":
                self._entries[entry.at].append(entry)
        self._loops = {s: _noise_loop(s) for s in {entry.source for entry in schedule} if s}
        self._in_force: tuple[float, list[Sampler]] = (math.nan, [])

    def __call__(self, start_s: float, count: int, rate_hz: float) -> Array:
        total = np.zeros((count, len(self._power)))
        first = max(bisect.bisect_right(self._at_s, start_s) - 1, 0)
        last = bisect.bisect_right(self._at_s, start_s + count / rate_hz)
        times_s = self._at_s[first:last]
        edges = [max(math.ceil((at_s - start_s) * rate_hz - ON_GRID), 0) for at_s in times_s]
        for at_s, low, high in zip(times_s, edges, [*edges[1:], count], strict=False):
            if low < high:
                for entry, sampler in zip(self._entries[at_s], self._samplers(at_s), strict=True):
                    size = np.sqrt(self._power * 10 ** (-entry.snr_db / 10))
                    total[low:high] += size * sampler(start_s + low / rate_hz, high - low, rate_hz)
        return total

    def _samplers(self, at_s: float) -> list[Sampler]:
        """Only the latest are kept, so that a long schedule does not fill the memory."""
        if self._in_force[0] != at_s:
            entries = enumerate(self._entries[at_s])
            self._in_force = (
                at_s,
                [self._sampler(e, f"{self._seed} {at_s} {n}") for n, e in entries],
            )
        return self._in_force[1]

    def _sampler(self, entry: NoiseSpec, seed: str) -> Sampler:
        if entry.kind == "recorded":
            return _recorded(self._loops[entry.source], len(self._power))
        return _KINDS[entry.kind](entry, len(self._power), seed)


def _sample_number(time_s: float, rate_hz: float) -> int:
    # Sampling grids often lie on whole or half periods; rounding must not tip there.
    return math.floor(time_s * rate_hz + 1 / math.pi)


def _white(entry: NoiseSpec, channels: int, seed: str) -> Sampler:
    def sample(start_s: float, count: int, rate_hz: float) -> Array:
        first = _sample_number(start_s, rate_hz)
        return white(channels, rate_hz, seed, float(rate_hz)).read(first, first + count)

    return sample


def _mains(entry: NoiseSpec, channels: int, seed: str) -> Sampler:
    phases = generator(seed).uniform(0, 2 * np.pi, channels)

    def sample(start_s: float, count: int, rate_hz: float) -> Array:
        times_s = start_s + np.arange(count)[:, None] / rate_hz
        return math.sqrt(2) * np.sin(2 * np.pi * entry.hz * times_s + phases)

    return sample


def _impulsive(entry: NoiseSpec, channels: int, seed: str) -> Sampler:
    """One pulse of random place and sign in each slot, so that the power is steady."""
    draws = Track(lambda first: generator(seed, first).uniform(-1, 1, (BLOCK, channels)), 1)

    def sample(start_s: float, count: int, rate_hz: float) -> Array:
        length = max(round(rate_hz / entry.per_second), 1)
        width = min(max(round(entry.width_ms / 1000 * rate_hz), 1), length)
        slots, places = np.divmod(_sample_number(start_s, rate_hz) + np.arange(count), length)
        draw = draws.read(int(slots[0]), int(slots[-1]) + 1)[slots - slots[0]]
        into = places[:, None] - np.floor(np.abs(draw) * (length - width + 1))
        pulses: Array = np.sign(draw) * ((into >= 0) & (into < width))
        return pulses * math.sqrt(length / width)

    return sample


def _band_limited(entry: NoiseSpec, channels: int, seed: str) -> Sampler:
    """Overlapping frames with a flat spectrum and random phases, under a power-keeping window."""
    own_rate_hz = 4 * entry.high_hz
    frame = BLOCK // 2
    frequencies_hz = np.fft.rfftfreq(frame, 1 / own_rate_hz)[:, None]
    band = (frequencies_hz > entry.low_hz) & (frequencies_hz < entry.high_hz)
    window = np.sin(np.pi * (np.arange(frame)[:, None] + 0.5) / frame)

    def make(first: int) -> Array:
        padded = np.zeros((BLOCK + frame, channels))
        for at in range(0, BLOCK + 1, frame // 2):
            phases = generator(seed, first + at).random((len(band), channels))
            wave = np.fft.irfft(band * np.exp(2j * np.pi * phases), axis=0)
            padded[at : at + frame] += window * wave / wave.std(axis=0)
        return padded[frame // 2 : frame // 2 + BLOCK]

    track = Track(make, own_rate_hz)
    return lambda *span: track.resample(*span, alias=True)


def _recorded(loop: Loop, channels: int) -> Sampler:
    """Channels take the recording's in turn; each further round starts elsewhere in it."""
    rounds = math.ceil(channels / len(loop.mean))
    shifts_s = [loop.length * n // rounds / loop.rate_hz for n in range(rounds)]

    def sample(start_s: float, count: int, rate_hz: float) -> Array:
        parts = [
            loop.resample(start_s + shift_s, count, rate_hz, alias=True) for shift_s in shifts_s
        ]
        scaled = np.hstack([(part - loop.mean) / np.sqrt(loop.variance) for part in parts])
        return np.nan_to_num(scaled[:, :channels])

    return sample


def _noise_loop(source: str) -> Loop:
    recording = open_source(source)
    channels = [c for c in recording.channels if c.rate_hz == recording.channels[0].rate_hz]
    loop = Loop(recording, channels, np.ones(len(channels)))
    if (loop.variance <= 1e-12 * loop.mean**2).any():
        raise InputError(f"{source}: a channel is flat, so it cannot serve as noise")
    return loop


_KINDS: dict[str, Callable[[NoiseSpec, int, str], Sampler]] = {
    "white": _white,
    "mains": _mains,
    "impulsive": _impulsive,
    "band-limited": _band_limited,
}
