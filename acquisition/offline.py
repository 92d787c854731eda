"""Samples that are already there, run through the same pipeline as a device's."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import cast

import numpy as np
from numpy.typing import NDArray

from acquisition.alarms.limits import Bed
from acquisition.alarms.panel import Condition
from acquisition.analyses.patient import Patient
from acquisition.emitter import Emitter
from acquisition.frames import MAX_CHANNELS, Description, Samples, SignalInfo
from acquisition.options import Options
from acquisition.pipeline.clock import FileClock
from acquisition.pipeline.device import Pipeline
from acquisition.units import scale
from dsp_ext.conditioning.bands import check_rate
from dsp_ext.motion.sites import Worn
from streaming.errors import InputError
from streaming.messages import Message
from streaming.recordings import Channel, Recording, guess_signals
from streaming.recordings.kinds import COUNTS, find_lead_off

READ_S = 120
FRAME_S = 1
_PADDING_S = 2.0  # An export's signals may end this far apart.


def describe(
    kind: str, channels: Sequence[Channel], rate_hz: float | None, unit: str | None
) -> tuple[SignalInfo, list[float]]:
    """Channels as a signal, and the factors that bring them to its unit."""
    if len(channels) > MAX_CHANNELS:
        raise InputError(f"{kind} has {len(channels)} channels; choose at most {MAX_CHANNELS}")
    if rate_hz is None:
        rate_hz = channels[0].rate_hz
    try:
        check_rate(f"the rate of {kind}", rate_hz)
    except ValueError as error:
        raise InputError(str(error)) from None
    own_unit, factors = scale(kind, channels, unit)
    return SignalInfo(kind, tuple(channel.name for channel in channels), own_unit, rate_hz), factors


def cut(info: SignalInfo, start_s: int, values: NDArray[np.float64]) -> Iterator[Samples]:
    """The samples from `start_s` on, as a frame for each `FRAME_S`."""
    values[np.isinf(values)] = math.nan
    if np.isnan(values).all():
        return
    index = first = round(start_s * info.rate_hz)
    while index < first + len(values):
        stop = round((start_s := start_s + FRAME_S) * info.rate_hz)
        part = values[index - first : stop - first]
        yield Samples(info.kind, index, index / info.rate_hz, info.rate_hz, part)
        index = stop


class Player:
    """A pipeline whose times count from the first sample."""

    def __init__(
        self,
        signals: Sequence[SignalInfo],
        options: Options,
        sink: Callable[[Message], None],
        bed: Bed | None,
    ) -> None:
        self._out = Emitter("file", "file", "file", sink)
        self._pipeline = Pipeline(options, self._out, Patient(), FileClock(), bed)
        self._pipeline.push(Description(tuple(signals)), 0.0)
        self._signals = {info.kind: info for info in signals}
        self._last: dict[str, Samples] = {}
        self._lead_off = 0

    def push(self, frames: Iterable[Samples]) -> None:
        """All signals' frames for the next span of time."""
        latest = {}
        for frame in sorted(frames, key=lambda frame: frame.time_s):
            if frame.signal == "ecg" and frame.lead_off != self._lead_off:
                self._follow_leads(frame)
            self._pipeline.push(frame, frame.end_s)
            if runs := frame.known_runs():
                latest[frame.signal] = runs[-1]
        self._last |= latest

    def close(self, lengths: Mapping[str, int]) -> None:
        """With each signal's count of samples, since no later frame shows a gap at the end."""
        self._pipeline.close()
        for kind, last in self._last.items():
            samples = lengths[kind] - last.index - len(last.values)
            if (duration_s := round(samples / last.rate_hz, 6)) > _PADDING_S:
                details = {"samples": samples, "duration_s": duration_s, "estimated": False}
                self._out.event(last.end_s, "gap", signal=kind, **details)

    def _follow_leads(self, frame: Samples) -> None:
        self._lead_off = frame.lead_off
        names = self._signals["ecg"].channels
        cause = ", ".join(f"ecg {name}" for n, name in enumerate(names) if frame.lead_off >> n & 1)
        condition = Condition("medium", cause) if cause else None
        self._pipeline.alarms.set("lead_off", "", condition, frame.time_s)


@dataclass(frozen=True)
class Track:
    """The channels of a recording that make one signal."""

    recording: Recording
    channels: Sequence[Channel]
    info: SignalInfo
    factors: list[float]

    @property
    def length(self) -> int:
        return self.channels[0].length

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        """In the signal's unit."""
        return self.recording.read(self.channels, start, stop) * self.factors

    def frames(self, start_s: int) -> Iterator[Samples]:
        """The `READ_S` seconds from `start_s`."""
        start, stop = (round(t * self.info.rate_hz) for t in (start_s, start_s + READ_S))
        frames = cut(self.info, start_s, values := self.read(start, stop))
        if self.info.kind != "ecg" or not len(values):
            return frames
        if (status := find_lead_off(self.recording)) is None:
            return frames
        bits = self.leads_off(status, start, start + len(values))
        return (
            part for f in frames for part in _split(f, bits[f.index - start :][: len(f.values)])
        )

    def leads_off(self, status: Channel, start: int, stop: int) -> NDArray[np.int64]:
        """For each sample, a bit for each chosen channel that `status` says is off.

        Its bits are taken to be those of the file's leads, in order. Any other bit stands for all.
        """
        rows = (np.arange(start, stop) * status.rate_hz / self.channels[0].rate_hz).astype(np.int64)
        read = self.recording.read([status], int(rows[0]), int(rows[-1]) + 1)[:, 0]
        codes = np.abs(np.rint(np.nan_to_num(np.append(read, 0)))).clip(0, 2**31).astype(np.int64)
        codes = codes[np.minimum(rows - rows[0], len(read))]
        leads = sorted(
            {*self.channels, *guess_signals(self.recording).get("ecg", ())}, key=lambda c: c.number
        )
        codes[codes >> len(leads) > 0] = -1
        bits = [(codes >> leads.index(c) & 1) << n for n, c in enumerate(self.channels)]
        return np.asarray(np.bitwise_or.reduce(bits), np.int64)


def _split(frame: Samples, bits: NDArray[np.int64]) -> Iterator[Samples]:
    """A frame for each run of one state of the leads."""
    edges = [0, *(np.flatnonzero(np.diff(bits)) + 1).tolist(), len(bits)]
    for start, stop in pairwise(edges):
        index, values = frame.index + start, frame.values[start:stop]
        time_s = index / frame.rate_hz
        yield Samples(frame.signal, index, time_s, frame.rate_hz, values, int(bits[start]))


class FileDevice:
    """Plays chosen channels of a recording as fast as they can be read, in bounded memory."""

    def __init__(
        self,
        recording: Recording,
        signals: Mapping[str, Sequence[Channel]],
        rate_hz: float | None = None,
        units: Mapping[str, str | None] | None = None,
    ) -> None:
        self.recording = recording
        self.name = recording.path.absolute().name
        self.tracks = {
            kind: Track(
                recording, chosen, *describe(kind, chosen, rate_hz, (units or {}).get(kind))
            )
            for kind, chosen in signals.items()
        }
        self.signals = tuple(track.info for track in self.tracks.values())
        self.duration_s = max(track.length / track.info.rate_hz for track in self.tracks.values())
        if ecg := self.tracks.get("ecg"):
            if ecg.info.unit == COUNTS:
                recording.remark("the ECG is taken as converter counts, so nothing is given in mV")
            if status := find_lead_off(recording):
                recording.remark(
                    f"channel {status.name!r} says which leads are off, a bit for each"
                )

    def play(
        self, options: Options, sink: Callable[[Message], None], bed: Bed | None = None
    ) -> Iterator[float]:
        """Send the messages to `sink`, with `t` from the file's start; yield the seconds done."""
        options = replace(options, worn=options.worn or cast(Worn | None, self.recording.worn))
        player = Player(self.signals, options, sink, bed)
        for start_s in range(0, math.ceil(self.duration_s), READ_S):
            player.push(frame for track in self.tracks.values() for frame in track.frames(start_s))
            yield min(start_s + READ_S, self.duration_s)
        player.close({kind: track.length for kind, track in self.tracks.items()})
