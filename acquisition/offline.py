"""A recording, run through the same pipeline as a device."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.analyses.patient import Patient
from acquisition.emitter import Emitter
from acquisition.frames import MAX_CHANNELS, Description, Samples, SignalInfo
from acquisition.options import Options
from acquisition.pipeline.clock import FileClock
from acquisition.pipeline.device import Pipeline
from dsp_ext.conditioning.bands import check_rate
from streaming.errors import InputError
from streaming.messages import Message
from streaming.recordings import UNITS, Channel, Recording, unit_factor
from streaming.recordings.kinds import is_unit_of

READ_S = 120
FRAME_S = 1


@dataclass(frozen=True)
class _Track:
    info: SignalInfo
    channels: Sequence[Channel]
    factors: list[float]

    @property
    def duration_s(self) -> float:
        return self.channels[0].length / self.info.rate_hz

    def frames(self, recording: Recording, start_s: int) -> list[Samples]:
        """The `READ_S` seconds from `start_s`, as a frame for each `FRAME_S`."""
        kind, rate_hz = self.info.kind, self.info.rate_hz
        edges = [round(t * rate_hz) for t in range(start_s, start_s + READ_S + 1, FRAME_S)]
        values = recording.read(self.channels, edges[0], edges[-1]) * self.factors
        values[np.isinf(values)] = math.nan
        if np.isnan(values).all():
            return []
        parts = np.split(values, np.subtract(edges[1:-1], edges[0]))
        return [
            Samples(kind, index, index / rate_hz, rate_hz, part)
            for index, part in zip(edges, parts, strict=False)
            if len(part)
        ]


class FileDevice:
    """Plays chosen channels of a recording as fast as they can be read, in bounded memory."""

    def __init__(
        self,
        recording: Recording,
        signals: Mapping[str, Sequence[Channel]],
        rate_hz: float | None = None,
        unit: str | None = None,
    ) -> None:
        self._recording = recording
        self.name = recording.path.absolute().name
        # With several kinds of signal, the unit is for those that can have it.
        fitting = [kind for kind in signals if unit and is_unit_of(kind, unit)] or signals
        self._tracks = [
            _track(kind, chosen, rate_hz, unit if kind in fitting else None)
            for kind, chosen in signals.items()
        ]
        self.signals = tuple(track.info for track in self._tracks)
        self.duration_s = max(track.duration_s for track in self._tracks)

    def play(self, options: Options, sink: Callable[[Message], None]) -> Iterator[float]:
        """Send the messages to `sink`, with `t` from the file's start; yield the seconds done."""
        pipeline = Pipeline(options, Emitter("file", "file", "file", sink), Patient(), FileClock())
        pipeline.push(Description(self.signals), 0.0)
        for start_s in range(0, math.ceil(self.duration_s), READ_S):
            frames = [f for track in self._tracks for f in track.frames(self._recording, start_s)]
            for frame in sorted(frames, key=lambda frame: frame.time_s):
                pipeline.push(frame, frame.end_s)
            yield min(start_s + READ_S, self.duration_s)
        pipeline.close()


def _track(
    kind: str, channels: Sequence[Channel], rate_hz: float | None, unit: str | None
) -> _Track:
    if len(channels) > MAX_CHANNELS:
        raise InputError(f"{kind} has {len(channels)} channels; choose at most {MAX_CHANNELS}")
    if rate_hz is None:
        rate_hz = channels[0].rate_hz
    try:
        check_rate(f"the rate of {kind}", rate_hz)
    except ValueError as error:
        raise InputError(str(error)) from None
    names = tuple(channel.name for channel in channels)
    info = SignalInfo(kind, names, UNITS.get(kind, channels[0].unit), rate_hz)
    return _Track(info, channels, [unit_factor(channel, kind, unit) for channel in channels])
