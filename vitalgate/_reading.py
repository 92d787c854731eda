"""A file's samples, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from acquisition.frames import KINDS
from acquisition.opening import as_device
from acquisition.recognition import find_signals
from streaming.errors import InputError
from streaming.recordings import Channel, Recording, open_recording
from streaming.recordings.journal import Selection

Channels = Mapping[str, int | str | Sequence[int | str]]
Units = str | Mapping[str, str]
Time = float | str


@dataclass(frozen=True, eq=False)
class Signal:
    """Evenly spaced samples from time 0. `analyze` takes one in place of an array."""

    samples: NDArray[np.float64] = field(repr=False)
    """Samples by channels, with NaN where one is missing."""
    rate_hz: float
    unit: str
    channels: tuple[str, ...]

    @property
    def t(self) -> NDArray[np.float64]:
        """Each sample's time, in seconds."""
        return np.arange(len(self.samples), dtype=np.float64) / self.rate_hz


def read(
    path: str | PathLike[str],
    *,
    channels: Channels | None = None,
    rate_hz: float | None = None,
    unit: Units | None = None,
    bed: str | None = None,
    device: str | None = None,
    start: Time | None = None,
    stop: Time | None = None,
) -> dict[str, Signal]:
    """The unfiltered samples of any file that `analyze` takes, with the same arguments.

    The keys "ecg", "ppg", "abdominal" and "accel" hold what `analyze` would be given, in mV and g.
    Unless `channels` chooses, each other channel of numbers follows under its name, in its unit.
    """
    recording = open_path(path, rate_hz, bed, device, start, stop)
    signals, taken = {}, set[Channel]()
    if channels or find_signals(recording):
        try:
            tracks = as_device(recording, listed(channels), rate_hz, unit_choices(unit)).tracks
        except InputError as error:
            if channels or unit:
                raise
            tracks = {}
            recording.warn(str(error).removeprefix(f"{recording.path}: "))
        for kind, track in tracks.items():
            info = track.info
            signals[kind] = Signal(
                track.read(0, track.length), info.rate_hz, info.unit, info.channels
            )
            taken.update(track.channels)
    for channel in () if channels else recording.channels:
        if channel not in taken and (signal := _alone(recording, channel)):
            is_free = channel.name not in (*signals, *KINDS)
            signals[channel.name if is_free else f"{channel.name} #{channel.number}"] = signal
    return signals


def _alone(recording: Recording, channel: Channel) -> Signal | None:
    try:
        samples = recording.read([channel], 0, channel.length)
    except InputError as error:
        recording.warn(f"leaving out {str(error).removeprefix(f'{recording.path}: ')}")
        return None
    return Signal(samples, channel.rate_hz, channel.unit, (channel.name,))


def open_path(
    path: str | PathLike[str],
    rate_hz: float | None,
    bed: str | None,
    device: str | None,
    start: Time | None,
    stop: Time | None,
) -> Recording:
    if not isinstance(rate_hz, Real | None):
        raise InputError(
            "a file takes one number as rate_hz; for more, read() it and analyze the arrays"
        )
    first, last = (None if time is None else str(time) for time in (start, stop))
    selection = Selection.parse(bed, device, first, last)
    return open_recording(Path(path).expanduser(), rate_hz, selection)


def listed(channels: Channels | None) -> dict[str, list[int | str]]:
    check_kinds("channels", channels or {})
    return {
        kind: [each] if isinstance(each, int | str | np.integer) else list(each)
        for kind, each in (channels or {}).items()
    }


def unit_choices(unit: Units | None) -> list[str]:
    if isinstance(unit, str):
        return [unit]
    check_kinds("unit", unit or {})
    return [f"{kind}={each}" for kind, each in (unit or {}).items() if each]


def check_kinds(argument: str, by_kind: Mapping[str, object]) -> None:
    if not isinstance(by_kind, Mapping) or by_kind.keys() - KINDS:
        raise InputError(f"{argument} goes by kind of signal: a dict with keys among {KINDS}")
