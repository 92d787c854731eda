"""WFDB records, of one segment or many, through the optional `wfdb` package."""

import bisect
import itertools
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streaming.errors import InputError
from streaming.recordings.recording import Channel, Recording, decode, label, optional, reading
from streaming.recordings.scratch import scratch_folder

_MAX_HEADER_BYTES = 1 << 22
_MAX_WHOLE_BYTES = 1 << 24
_SAMPLE_BYTES = {"8": 1, "80": 1, "310": 4 / 3, "311": 4 / 3, "212": 1.5, "24": 3, "32": 4}
_SAMPLE_BYTES |= dict.fromkeys(("16", "61", "160"), 2)
_FLAC_FORMATS = ("508", "516", "524")

# wfdb takes what it can from a line and gives the rest defaults, so lines are checked first.
_NUMBER = r"(\d+(\.\d*)?|\.\d+)"
_RECORD_LINE = re.compile(
    r"[-\w]+(?P<ending>\.\w+)?(/\d+)?\s+\d+"
    rf"(\s+{_NUMBER}(/[-\d.()]+)?(\s+\d+(?P<start>\s.*)?)?)?",
    re.ASCII,
)
_SEGMENT_LINE = re.compile(r"([-\w]+|~)\s+\d+", re.ASCII)
_SIGNAL_LINE = re.compile(
    r"(~|[-\w]+(\.\w*)?)\s+\d+(x[1-9]\d*)?(:\d+)?(\+\d+)?"
    rf"(\s+-?{_NUMBER}(e[-+]?\d+)?(\(-?\d+\))?(/(?P<unit>\S*))?"
    r"(\s+-?\d+){0,5}(\s+(?P<name>.*))?)?",
    re.ASCII,
)


class WfdbRecording(Recording):
    title = "WFDB"

    def __init__(self, path: Path) -> None:
        self.path = path
        top = _Header(path)
        header = top.fields
        self.began = header.base_datetime
        if top.odd_start:
            self.warn(f"ignoring its start {top.odd_start[:40]!r}, which is no WFDB time and date")
        if hasattr(header, "seg_name"):
            self._segments = [
                None if name == "~" else _Segment(_Header(path.with_name(f"{name}.hea")))
                for name in header.seg_name
            ]
            lengths = header.seg_len
        else:
            self._segments = [only := _Segment(top)]
            lengths = [only.frames]
        self._first_frames = [0, *itertools.accumulate(map(int, lengths))]
        self._by_name = lengths[0] == 0  # An empty first segment lists what the others may hold.
        layout = next(filter(None, self._segments), None)
        if layout is None:
            raise InputError(f"{path}: holds no signals")
        self._per_frame = layout.per_frame
        frames = self._first_frames[-1]
        signals = zip(layout.names, layout.units, layout.per_frame, strict=True)
        super().__init__(
            path,
            [
                Channel(number, name, unit, float(header.fs * per_frame), frames * per_frame)
                for number, (name, unit, per_frame) in enumerate(signals, start=1)
            ],
        )

    def _fill(self, samples: NDArray[np.float64], channels: Sequence[Channel], start: int) -> None:
        per_frame = self._per_frame[channels[0].number - 1]
        stop = start + len(samples)
        first = bisect.bisect_right(self._first_frames, start // per_frame) - 1
        last = bisect.bisect_right(self._first_frames, (stop - 1) // per_frame)
        for index in range(first, last):
            begin, end = (frame * per_frame for frame in self._first_frames[index : index + 2])
            low, high = max(start, begin), min(stop, end)
            if (segment := self._segments[index]) and low < high:
                places = [self._place(channel, segment) for channel in channels]
                found = segment.read(
                    {p for p in places if p is not None}, low - begin, high - begin
                )
                for column, place in enumerate(places):
                    if place is not None:
                        samples[low - start : high - start, column] = found[place]

    def _place(self, channel: Channel, segment: "_Segment") -> int | None:
        """Where `segment` keeps `channel`, if it does."""
        if self._by_name and channel.name not in segment.names:
            return None
        place = segment.names.index(channel.name) if self._by_name else channel.number - 1
        if (segment.units[place], segment.rates_hz[place]) != (channel.unit, channel.rate_hz):
            raise InputError(
                f"{segment.path}: {channel.name!r} changes its unit or rate in this segment;"
                " open the segments one by one"
            )
        return place


class _Segment:
    """One header and its signal files."""

    def __init__(self, source: "_Header") -> None:
        self._source = source
        self.path = path = source.path
        header, lines = source.fields, source.lines
        if not header.n_sig or hasattr(header, "seg_name"):
            raise InputError(f"{path}: holds no signals")
        # wfdb drops what is not ASCII, which would turn microvolts into volts.
        self.units = [label(line["unit"] or "mV") for line in lines]
        self.names = [label(line["name"] or f"signal {n}") for n, line in enumerate(lines, 1)]
        self.per_frame: list[int] = [count or 1 for count in header.samps_per_frame]
        self.rates_hz = [float(header.fs * count) for count in self.per_frame]
        files = set(header.file_name) - {"~"}
        size = sum(self._checked_size(header, name) for name in files)
        # wfdb reads a span wrongly from differences (format 8), and not at all without a length.
        self._is_read_whole = bool(files) and ("8" in header.fmt or header.sig_len is None)
        if self._is_read_whole and size > _MAX_WHOLE_BYTES:
            raise InputError(
                f"{path}: a record in format 8 or of unstated length is read only up to 16 MiB;"
                " rewrite it in format 16"
            )
        self.frames: int = header.sig_len or 0
        if self._is_read_whole:
            self.frames = len(self._whole[0]) // self.per_frame[0]

    def _checked_size(self, header: Any, name: str) -> int:
        file = self.path.with_name(name)
        if not file.is_file():
            raise InputError(f"{self.path}: its signal file {name} is missing; put it beside this")
        size = file.stat().st_size
        places = [place for place, other in enumerate(header.file_name) if other == name]
        storage = header.fmt[places[0]]
        if storage in _SAMPLE_BYTES:
            count = (header.sig_len or 1) * sum(self.per_frame[place] for place in places)
            needed = (header.byte_offset[places[0]] or 0) + int(count * _SAMPLE_BYTES[storage])
            if size < needed:
                raise InputError(f"{file}: truncated: {size} bytes of {needed}; copy it again")
        elif storage not in _FLAC_FORMATS:
            raise InputError(f"{self.path}: unknown WFDB storage format {storage}")
        return size

    def read(self, places: set[int], start: int, stop: int) -> dict[int, NDArray[np.float64]]:
        """A span of signals that share a rate."""
        if not places or self._is_read_whole:
            return {place: self._whole[place][start:stop] for place in places}
        order = sorted(places)
        per_frame = self.per_frame[order[0]]
        first, skip = divmod(start, per_frame)
        signals = self._signals(channels=order, sampfrom=first, sampto=-(-stop // per_frame))
        return {p: s[skip : skip + stop - start] for p, s in zip(order, signals, strict=True)}

    @cached_property
    def _whole(self) -> list[NDArray[np.float64]]:
        return self._signals()

    def _signals(self, **span: int | list[int]) -> list[NDArray[np.float64]]:
        # Smoothing averages each frame's samples; without it wfdb fails on big-endian files.
        smooth = max(self.per_frame) == 1
        record = _wfdb().rdrecord(self._source.record, smooth_frames=smooth, **span)
        return list(record.p_signal.T if smooth else record.e_p_signal)


class _Header:
    """A header's `fields` as wfdb understands them, and its `lines` for signals or segments."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with reading(path):
            if path.stat().st_size > _MAX_HEADER_BYTES:
                raise InputError(f"{path}: larger than 4 MiB; is this a WFDB header?")
            stripped = (line.strip() for line in decode(path.read_bytes()).splitlines())
            first, *rest = [line for line in stripped if line and line[0] != "#"] or [""]
            top = _match(_RECORD_LINE, first, path)
            name, count = first.split()[:2]
            _, _, segments = name.partition("/")
            pattern = _SEGMENT_LINE if segments else _SIGNAL_LINE
            self.lines = [_match(pattern, line, path) for line in rest]
            if len(rest) != int(segments or count):
                raise InputError(
                    f"{path}: announces {segments or count} entries and has {len(rest)}"
                )
            start = label(top["start"] or "")
            self.odd_start = "" if _is_start(start) else start
            is_odd = self.odd_start or top["ending"]
            self.record = _record_name(self._mended(top, rest) if is_odd else path)
            self.fields = _wfdb().rdheader(self.record)
            if self.fields.fs <= 0:
                raise InputError(f"{path}: its sampling rate is 0; correct its first line")

    def _mended(self, top: re.Match[str], rest: Sequence[str]) -> Path:
        """A copy without what wfdb fails on, beside links to the signal files."""
        copy = scratch_folder(self) / self.path.name
        first = " ".join(top[0].split()[:4]).replace(top["ending"] or "", "", 1)
        copy.write_text("\n".join([first, *rest, ""]), "utf-8")
        for name in {line.split()[0] for line in rest} - {copy.name}:
            copy.with_name(name).symlink_to(self.path.absolute().with_name(name))
        return copy


def _is_start(text: str) -> bool:
    for clock, date in itertools.product(("%H:%M:%S", "%H:%M:%S.%f", "%M:%S"), ("", " %d/%m/%Y")):
        with suppress(ValueError):
            datetime.strptime(text, clock + date)
            return True
    return False


def _match(pattern: re.Pattern[str], line: str, path: Path) -> re.Match[str]:
    if match := pattern.fullmatch(line):
        return match
    raise InputError(f"{path}: not a valid line of a WFDB header: {line[:80]!r}")


def _record_name(path: Path) -> str:
    name = str(path.absolute().with_suffix(""))
    if "::" in name:  # wfdb would take it for a chain of URLs.
        raise InputError(f"{path}: a WFDB record's path cannot contain '::'; rename the folder")
    return name


def _wfdb() -> Any:
    return optional("wfdb", "wfdb", "WFDB records")
