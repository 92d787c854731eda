"""A recording as a source, played in a loop."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hil_sim.sources.source import TrackSource
from hil_sim.sources.spec import SignalSpec, is_recording
from hil_sim.sources.track import BLOCK, Array, Track
from streaming.errors import InputError
from streaming.recordings import (
    UNITS,
    Channel,
    Recording,
    guess_signals,
    open_recording,
    unit_factor,
)
from streaming.recordings.csv import CsvRecording
from streaming.recordings.journal import Selection

_OVERSHOOT = 1.3  # Room for interpolation to ring between samples.
_SCAN = 1 << 18


class Loop(Track):
    """Channels of a recording, end to end for ever. Before time 0 it holds its first sample."""

    def __init__(self, recording: Recording, channels: Sequence[Channel], factors: Array) -> None:
        super().__init__(self._make, channels[0].rate_hz)
        self._recording = recording
        self._channels = channels
        self._factors = factors
        self.length = channels[0].length
        self.mean, self.variance, self.largest = self._survey()

    def _span(self, start: int, stop: int) -> Array:
        return self._recording.read(self._channels, start, stop) * self._factors

    def _make(self, first: int) -> Array:
        if first < 0:
            return np.repeat(self._span(0, 1), BLOCK, axis=0)
        start = first % self.length
        head = self._span(start, start + BLOCK)
        rest = BLOCK - len(head)
        return np.concatenate([head, np.resize(self._span(0, rest), (rest, head.shape[1]))])

    def _survey(self) -> tuple[Array, Array, float]:
        count, total, squares = np.zeros((3, len(self._channels)))
        largest = 0.0
        for start in range(0, self.length, _SCAN):
            samples = self._span(start, start + _SCAN).T.copy()
            missing = np.isnan(samples)
            samples[missing] = 0
            count += (~missing).sum(axis=1)
            total += samples.sum(axis=1)
            squares += (samples**2).sum(axis=1)
            largest = max(largest, float(np.abs(samples).max()))
        mean, mean_square = np.array([total, squares]) / np.maximum(count, 1)
        return mean, np.maximum(mean_square - mean**2, 0), largest


class Replay(TrackSource):
    def __init__(self, kind: str, spec: SignalSpec) -> None:
        source, unit = spec.source, spec.unit
        recording = open_source(source, spec.source_rate, spec.source_bed)
        by_name = guess_signals(recording).get(kind, recording.channels)
        channels = recording.select(spec.channels or [channel.number for channel in by_name])
        try:
            factors = np.array([unit_factor(channel, kind, unit) for channel in channels])
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        self._loop = Loop(recording, channels, factors)
        self.channels = tuple(channel.name for channel in channels)
        self.unit = UNITS.get(kind) or unit or channels[0].unit or "counts"
        super().__init__(self._loop, _OVERSHOOT * self._loop.largest or 1.0)

    def power(self) -> Array:
        return self._loop.variance


def open_source(source: str, rate_hz: float | None = None, bed: str | None = None) -> Recording:
    if not is_recording(source):
        raise InputError(
            f"{source}: no such recording, beside the scenario or under $VITALGATE_DATA;"
            ' name a recording, "synthetic" or "ramp"'
        )
    recording = open_recording(Path(source), rate_hz, Selection(bed))
    is_taken = isinstance(recording, CsvRecording) or recording.channels[0].rate_hz == rate_hz
    if rate_hz and not is_taken:
        raise InputError(f"{source}: it states its own rate; remove source_rate")
    return recording
