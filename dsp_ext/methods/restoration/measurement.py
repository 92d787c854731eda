"""A channel's response, from a recording of a known input."""

import numpy as np

from dsp_ext.conditioning.sections import Complexes, Floats
from dsp_ext.methods.restoration.response import Measured

SEGMENTS = 8
"""The record is so many segments long, and they overlap by three quarters."""
BANDS_PER_OCTAVE = 12
LEAST_COHERENCE = 0.95
LEAST_POWER_SHARE = 1e-7
LEAST_SAMPLES = 1024
LEAST_FREQUENCIES = 5


def measure_response(given: Floats, recorded: Floats, rate_hz: float) -> Measured:
    """The gain from `given` to `recorded`, in each band where the one explains the other.

    Any input will do that covers the band: noise, a square wave, a sum of tones.
    """
    if len(given) != len(recorded) or len(given) < LEAST_SAMPLES:
        raise ValueError(f"input and output need the same length, at least {LEAST_SAMPLES} samples")
    if not (np.isfinite(given).all() and np.isfinite(recorded).all()):
        raise ValueError("samples are missing; record again without a gap")
    size = len(given) // SEGMENTS
    x, y = _spectra(given[:-1], size), _spectra(recorded[:-1], size)
    # The two lowest bins hold what the taper leaks of the offset.
    octaves = np.log2(size / 4)
    edges = np.geomspace(2, size // 2, round(octaves * BANDS_PER_OCTAVE)).astype(int)

    def pooled(a: Complexes, b: Complexes) -> Complexes:
        return np.add.reduceat((a * b.conj()).sum(axis=0), np.unique(edges))[:-1]

    power, cross = pooled(x, x).real, pooled(y, x)
    coherent = abs(cross) ** 2 > LEAST_COHERENCE * power * pooled(y, y).real
    good = coherent & (power > LEAST_POWER_SHARE * power.max())
    # A band's frequency is where its power lies, which its turn over one sample shows.
    turns = np.angle(pooled(_spectra(given[1:], size), x)[good]) / (2 * np.pi)
    bins, first = np.unique(np.round(turns * size), return_index=True)
    first = first[bins > 0]
    if len(first) < LEAST_FREQUENCIES:
        raise ValueError(
            f"the output follows the input at only {len(first)} frequencies; check the channels, "
            "or use a stronger input with a wider band, such as noise or a square wave"
        )
    gains = cross[good] / power[good]
    return Measured(tuple((turns[first] * rate_hz).tolist()), tuple(gains[first].tolist()))


def align(given: Floats, recorded: Floats) -> tuple[Floats, Floats]:
    """The common stretch of two records that began at different times.

    The channel's own delay cannot be told from that difference, and goes with it.
    """
    size = len(given) + len(recorded)
    x, y = (np.fft.rfft(np.nan_to_num(np.diff(record)), size) for record in (given, recorded))
    lag = int(np.argmax(np.fft.irfft(y * x.conj(), size)))
    if lag < len(recorded):
        recorded = recorded[lag:]
    else:
        given = given[size - lag :]
    common = min(len(given), len(recorded))
    return given[:common], recorded[:common]


def _spectra(record: Floats, size: int) -> Complexes:
    segments = np.lib.stride_tricks.sliding_window_view(record, size)[:: size // 4]
    return np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * np.hanning(size))
