"""Continuous EDF+ and BDF+. edfio writes only whole files from memory, so this writes its own."""

import logging
import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from streaming.errors import InputError
from streaming.export.format import Export, Frames, ascii_text, start_of
from streaming.recordings import Channel
from streaming.recordings.edf import LOWEST_IS_MISSING
from streaming.recordings.journal import Annotated

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_UNDATED = datetime.fromisoformat("1970-01-01")  # Before any date that EDF can state.
_ONSET_BYTES = 20
_COARSE_MV = 0.005

log = logging.getLogger(__name__)


class EdfExport(Export):
    def __init__(self, path: Path) -> None:
        self.paths = [path]
        self._name = path.suffix[1:].upper()
        self._width = 2 if self._name == "EDF" else 3
        self._top = (1 << 8 * self._width - 1) - 1

    def write(self, recording: Annotated, files: Sequence[BinaryIO]) -> Iterator[float]:
        frames = Frames(recording, whole_seconds=True)
        start = start_of(recording) or _UNDATED
        notes = _Annotations(recording, frames, start.microsecond / 1e6)
        self.require_room(frames.count * (sum(frames.widths) * self._width + notes.size))
        limits = [
            self._limits(channel, *span)
            for channel, span in zip(recording.channels, frames.ranges(), strict=True)
        ]
        files[0].write(self._header(recording, frames, start, limits, notes.size))
        records = notes.records()
        for first, parts in frames.chunks():
            columns = [self._encode(p, *limit) for p, limit in zip(parts, limits, strict=True)]
            count = len(parts[0])
            text = np.frombuffer(b"".join(next(records) for _ in range(count)), np.uint8)
            files[0].write(np.hstack([*columns, text.reshape(count, -1)]).tobytes())
            yield (first + count) / frames.count

    def _limits(self, channel: Channel, low: float, high: float) -> tuple[str, str]:
        """As the header spells them, with room below `low` for the mark of a missing sample."""
        if high == low:
            high += max(abs(high) * 1e-3, 1e-3)
        top = _outward(high, 1)
        bottom = _outward(low - (float(top or high) - low) / self._top, -1)
        if not (top and bottom):
            raise InputError(
                f"{channel.name!r} runs from {low:g} to {high:g}, beyond what {self._name} can"
                " state; export to .hea or .csv"
            )
        step = (float(top) - float(bottom)) / (2 * self._top + 1)
        if channel.unit == "mV" and step > _COARSE_MV:
            log.warning(
                "%s spans %.0f mV, so %s has steps of %.1f uV; .bdf, .hea and .csv are finer",
                *(channel.name, high - low, self._name, 1e3 * step),
            )
        return bottom, top

    def _encode(self, part: NDArray[np.float64], bottom: str, top: str) -> NDArray[np.uint8]:
        steps = (part - float(bottom)) * ((2 * self._top + 1) / (float(top) - float(bottom)))
        digital = (np.nan_to_num(np.maximum(np.rint(steps), 1)) - self._top - 1).astype("<i4")
        octets: NDArray[np.uint8] = digital.view(np.uint8).reshape(len(part), -1, 4)
        return octets[:, :, : self._width].reshape(len(part), -1)

    def _header(
        self,
        recording: Annotated,
        frames: Frames,
        start: datetime,
        limits: Sequence[tuple[str, str]],
        note_bytes: int,
    ) -> bytes:
        digital = (-self._top - 1, self._top)
        signals: list[tuple[object, ...]] = [
            (c.name, device, c.unit, *limit, *digital, LOWEST_IS_MISSING, width, "")
            for c, device, limit, width in zip(
                recording.channels, recording.devices, limits, frames.widths, strict=True
            )
        ]
        note_samples = note_bytes // self._width
        signals.append((f"{self._name} Annotations", "", "", -1, 1, *digital, "", note_samples, ""))
        date = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}"
        short_date = f"{start:%d.%m.%y}"
        if not 1985 <= start.year <= 2084:
            date, short_date = "X", "01.01.85"
        bed, zone = recording.bed[:40].replace(" ", "_"), " UTC" * bool(start.tzinfo)
        fields: list[tuple[object, int]] = [
            ("X X X X", 80),
            (f"Startdate {date} {bed} X vitalgate{zone}", 80),
            (f"{short_date}{start:%H.%M.%S}", 16),
            (256 * (len(signals) + 1), 8),
            (f"{self._name}+C", 44),
            (frames.count, 8),
            (1 / frames.rate_hz, 8),
            (len(signals), 4),
            *((signal[at], width) for at, width in enumerate(_FIELD_WIDTHS) for signal in signals),
        ]
        text = "".join(ascii_text(str(value))[:width].ljust(width) for value, width in fields)
        return (b"0       " if self._width == 2 else b"\xffBIOSEMI") + text.encode()


class _Annotations:
    """Every data record has the same room. A note goes in the nearest that has some left."""

    def __init__(self, recording: Annotated, frames: Frames, offset_s: float) -> None:
        self._recording = recording
        self._count, self._record_s = frames.count, float(1 / frames.rate_hz)
        self._offset_s = offset_s
        self._total = longest = 0
        for _, entry in self._entries():
            self._total, longest = self._total + len(entry), max(longest, len(entry))
        self._sure = math.ceil(1.5 * self._total / self._count)  # A full record takes this much.
        self.size = 6 * math.ceil((_ONSET_BYTES + self._sure + longest) / 6)

    def _entries(self) -> Iterator[tuple[float, bytes]]:
        for note in self._recording.notes():
            duration = f"\x15{note.duration_s:.6f}" if note.duration_s else ""
            entry = f"+{self._offset_s + note.time_s:.6f}{duration}\x14{note.text}\x14\0"
            yield note.time_s, entry.encode()
        end_s = max(channel.length / channel.rate_hz for channel in self._recording.channels)
        if (rest_s := self._count * self._record_s - end_s) > 1e-6:
            yield end_s, f"+{self._offset_s + end_s:.6f}\x15{rest_s:.6f}\x14padding\x14\0".encode()

    def records(self) -> Iterator[bytes]:
        entries, left = self._entries(), self._total
        time_s, entry = next(entries, (0, b""))
        for number in range(self._count):
            record = f"+{self._offset_s + number * self._record_s:.6f}\x14\x14\0".encode()
            end_s, room_later = (number + 1) * self._record_s, self._count - number - 1
            while entry and len(record) + len(entry) <= self.size:
                if time_s >= end_s and left <= room_later * self._sure:
                    break
                record, left = record + entry, left - len(entry)
                time_s, entry = next(entries, (0, b""))
            yield record.ljust(self.size, b"\0")


def _outward(value: float, direction: int) -> str | None:
    """The nearest number of 8 characters at or beyond `value`."""
    for decimals in range(6, -1, -1):
        rounded = direction * math.ceil(direction * value * 10**decimals) / 10**decimals
        if len(text := f"{rounded:.{decimals}f}") <= 8:
            return text
    return None
