"""EDF, EDF+ and BDF, continuous or not.

edfio loads a BDF file whole, so it is handed the header and a few data records at a time.
"""

import io
import math
import re
import shutil
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from streaming.errors import InputError
from streaming.recordings.content import is_packed, unpacked
from streaming.recordings.recording import MAX_SPAN_S, Channel, Recording, decode, label
from streaming.recordings.scratch import scratch_folder
from streaming.text import printable

if TYPE_CHECKING:
    from edfio import BdfSignal, EdfSignal

LOWEST_IS_MISSING = "none; the digital minimum marks a missing sample"
"""EDF has no such mark, so our exports declare one in a signal's prefiltering field."""

_BATCH_BYTES = 1 << 22

# The header has 256 bytes for the file, with these fields among them, and 256 for each signal.
_VERSION = slice(0, 8)
_RECORDING = slice(88, 168)
_START = slice(168, 184)
_HEADER_BYTES = slice(184, 192)
_VARIANT = slice(192, 197)
_RECORDS = slice(236, 244)
_RECORD_S = slice(244, 252)
_SIGNALS = slice(252, 256)
_SAMPLE_BYTES = {b"0       ": 2, b"\xffBIOSEMI": 3}
_ANNOTATION = re.compile(rb"([-+]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


class EdfRecording(Recording):
    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = self._unpack() if is_packed(path) else path
        self._header = _read_header(path)
        self._width = _SAMPLE_BYTES[self._header[_VERSION]]
        self.title = "EDF" if self._width == 2 else "BDF"
        self.began = _began(self._header)
        self._signal_bytes = [self._width * int(n) for n in self._signal_field(216, 8)]
        self._record_bytes = sum(self._signal_bytes)
        self._record_s = float(self._header[_RECORD_S])
        if self._record_s == 0 or self._record_bytes == 0:
            raise InputError(f"{path}: holds no signals, at most annotations")
        if not 0 < self._record_s < MAX_SPAN_S or min(self._signal_bytes) <= 0:
            raise InputError(f"{path}: its header gives an impossible size of data record")
        self._count = self._count_records()
        if self.began:
            self.began += timedelta(seconds=self._fraction_s())
        self._onsets_s = self._read_onsets() if self._header[_VARIANT].endswith(b"+D") else None
        signals = self._decode(0, 1)
        super().__init__(path, [self._channel(n, s) for n, s in enumerate(signals, start=1)])

    def annotations(self) -> Iterator[tuple[float, float, str]]:
        """Their times count from the first data record's, which is the first of them."""
        places = self._annotation_places()
        zero_s = None
        with self._file.open("rb", buffering=0) as file:
            for record, (offset, size) in product(range(self._count), places):
                file.seek(offset + record * self._record_bytes)
                for onset, duration, texts in _ANNOTATION.findall(file.read(size)):
                    zero_s = float(onset) if zero_s is None else zero_s
                    for text in filter(None, texts.split(b"\x14")):
                        yield float(onset) - zero_s, float(duration or 0), _words(text)

    def _fraction_s(self) -> float:
        """The header has whole seconds, and the first data record's onset has the rest."""
        with self._file.open("rb") as file:
            for offset, size in self._annotation_places()[:1]:
                file.seek(offset)
                if found := _ANNOTATION.match(file.read(size)):
                    return onset_s if 0 <= (onset_s := float(found[1])) < 1 else 0.0
        return 0.0

    def _annotation_places(self) -> list[tuple[int, int]]:
        """Of each signal of annotations, its first byte in the file and its size in a record."""
        return [
            (len(self._header) + sum(self._signal_bytes[:at]), self._signal_bytes[at])
            for at, name in enumerate(self._signal_field(0, 16))
            if name[1:].rstrip() == b"DF Annotations"
        ]

    def _unpack(self) -> Path:
        """Data records are read in any order, which a packed file does not allow."""
        copy = scratch_folder(self) / "unpacked"
        with unpacked(self.path) as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        return copy

    def _signal_field(self, offset: int, width: int) -> list[bytes]:
        count = int(self._header[_SIGNALS])
        first = 256 + offset * count
        return [self._header[at : at + width] for at in range(first, first + count * width, width)]

    def _count_records(self) -> int:
        present, rest = divmod(self._file.stat().st_size - len(self._header), self._record_bytes)
        stated = int(self._header[_RECORDS])  # A recorder that has not finished leaves -1 or 0.
        if not present:
            raise InputError(f"{self.path}: holds a header but no samples")
        if present < stated:
            self.warn(
                f"truncated: its header promises {stated} data records; reading the {present}"
                " whole ones that it holds"
            )
        elif stated > 0 and (extra := (present - stated) * self._record_bytes + rest):
            self.warn(f"leaving out {extra} bytes after the {stated} data records of its header")
        return min(present, stated) if stated > 0 else present

    def _read_onsets(self) -> NDArray[np.float64]:
        """When each data record starts, as its first annotation says."""
        if not (places := self._annotation_places()):
            raise InputError(f"{self.path}: discontinuous, but has no annotations to time it by")
        offset, _ = places[0]
        onsets_s = np.empty(self._count)
        with self._file.open("rb") as file:
            for record in range(self._count):
                file.seek(offset + record * self._record_bytes)
                onsets_s[record] = float(file.read(64).partition(b"\x14")[0])
        if not np.abs(onsets_s).max() < MAX_SPAN_S:
            raise InputError(f"{self.path}: its data records span more than a year")
        if (np.diff(onsets_s) < self._record_s - 1e-4).any():
            raise InputError(f"{self.path}: its data records overlap or go back in time")
        return onsets_s - float(onsets_s[0])

    def _channel(self, number: int, signal: "EdfSignal | BdfSignal") -> Channel:
        per_record = signal.samples_per_data_record
        rate_hz = per_record / self._record_s
        length = self._count * per_record
        if self._onsets_s is not None:
            length = round(self._onsets_s[-1] * rate_hz) + per_record
        name, unit = (
            label(decode(text.encode("latin-1")))
            for text in (signal.label, signal.physical_dimension)
        )
        return Channel(number, name, unit, rate_hz, length)

    def _decode(self, first: int, stop: int) -> "Sequence[EdfSignal | BdfSignal]":
        import edfio

        part = bytearray(self._header)
        part[_RECORDS] = b"%-8d" % (stop - first)
        with self._file.open("rb") as file:
            file.seek(len(self._header) + first * self._record_bytes)
            part += file.read((stop - first) * self._record_bytes)
        if len(part) < len(self._header) + (stop - first) * self._record_bytes:
            raise InputError(f"{self.path}: truncated since it was opened")
        read = edfio.read_edf if self._width == 2 else edfio.read_bdf
        return read(io.BytesIO(part), header_encoding="latin-1").signals

    def _fill(self, samples: NDArray[np.float64], channels: Sequence[Channel], start: int) -> None:
        rate_hz = channels[0].rate_hz
        per_record = round(rate_hz * self._record_s)
        first, places = self._records_in(start, start + len(samples), rate_hz, per_record)
        batch = max(_BATCH_BYTES // self._record_bytes, 1)
        for done in range(0, len(places), batch):
            part = places[done : done + batch]
            signals = self._decode(first + done, first + done + len(part))
            rows = (part[:, None] + np.arange(per_record) - start).ravel()
            wanted = (rows >= 0) & (rows < len(samples))
            for column, channel in enumerate(channels):
                samples[rows[wanted], column] = self._values(signals[channel.number - 1])[wanted]

    def _records_in(
        self, start: int, stop: int, rate_hz: float, per_record: int
    ) -> tuple[int, NDArray[np.int64]]:
        """Of the data records in a span: the first one's number, and each one's first sample."""
        if self._onsets_s is None:
            first = start // per_record
            return first, np.arange(first * per_record, stop, per_record, dtype=np.int64)
        first, last = self._onsets_s.searchsorted([(start - per_record) / rate_hz, stop / rate_hz])
        return int(first), np.rint(self._onsets_s[first:last] * rate_hz).astype(np.int64)

    def _values(self, signal: "EdfSignal | BdfSignal") -> NDArray[np.float64]:
        # Without both ranges edfio would return raw counts as if they were in the stated unit.
        span = signal.physical_max - signal.physical_min
        if signal.digital_max <= signal.digital_min or span == 0 or not math.isfinite(span):
            raise InputError(f"{self.path}: channel {signal.label!r} has no valid calibration")
        if signal.prefiltering == LOWEST_IS_MISSING:
            return np.where(signal.digital == signal.digital_min, np.nan, signal.data)
        return signal.data


def _words(raw: bytes) -> str:
    return printable(" ".join(decode(raw).split()))


def _began(header: bytes) -> datetime | None:
    """A file whose date was withheld has an X for it, and the year 1985."""
    try:
        began = datetime.strptime(header[_START].decode(), "%d.%m.%y%H.%M.%S")
    except ValueError:
        return None
    if header[_RECORDING].startswith(b"Startdate X"):
        return None
    zone = UTC if header[_RECORDING].rstrip().endswith(b" UTC") else None
    return began.replace(year=1985 + (began.year - 85) % 100, tzinfo=zone)


def _read_header(path: Path) -> bytes:
    with unpacked(path) as file:
        header = file.read(256)
        if header[_VERSION] not in _SAMPLE_BYTES:
            raise InputError(f"{path}: does not start as an EDF or BDF file does")
        size = 256 * (max(int(header[_SIGNALS]), 0) + 1) if len(header) == 256 else 256
        header += file.read(size - 256)
    if len(header) < size:
        raise InputError(f"{path}: truncated within its header; copy it again")
    if int(header[_HEADER_BYTES]) != size:
        raise InputError(f"{path}: damaged: its header's size does not fit its number of signals")
    return header
