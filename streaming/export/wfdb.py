"""A WFDB record in format 32, with annotations. The `wfdb` package writes only from memory."""

import math
import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from streaming.errors import InputError
from streaming.export.format import Export, Frames, ascii_text, start_of
from streaming.recordings.journal import Annotated, Note

_MISSING = -(1 << 31)
_NOTE, _SKIP, _CHANNEL, _TEXT = 22, 59, 62, 63
_BEATS = {None: 1, "normal": 1, "ventricular": 5, "supraventricular": 9}


class WfdbExport(Export):
    def __init__(self, path: Path) -> None:
        if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
            raise InputError(f"{path}: a WFDB record's name has only a to z, digits, '-' and '_'")
        self.paths = [path.with_suffix(ending) for ending in (".dat", ".atr", ".hea")]

    def write(self, recording: Annotated, files: Sequence[BinaryIO]) -> Iterator[float]:
        signal_file, note_file, header_file = files
        frames = Frames(recording, whole_seconds=False)
        self.require_room(4 * frames.count * sum(frames.widths))
        # A power of two leaves whole numbers, and most of float32, exactly as they are.
        gains = [2.0 ** (30 - math.frexp(max(-low, high, 1))[1]) for low, high in frames.ranges()]
        initial: list[int] = []
        sums = np.zeros(len(gains), np.int64)
        for first, parts in frames.chunks():
            digital = [
                np.nan_to_num(np.rint(part * gain), nan=_MISSING).astype("<i4")
                for part, gain in zip(parts, gains, strict=True)
            ]
            initial = initial or [int(part[0, 0]) for part in digital]
            sums = (sums + [part.sum(dtype=np.int64) for part in digital]) % 65536
            signal_file.write(np.hstack(digital).tobytes())
            yield (first + len(parts[0])) / frames.count

        lines = [f"{self.paths[0].stem} {len(gains)} {float(frames.rate_hz):.10g} {frames.count}"]
        if start := start_of(recording, 1000):
            lines[0] += f" {start:%H:%M:%S}.{start.microsecond // 1000:03} {start:%d/%m/%Y}"
        for at, channel in enumerate(recording.channels):
            storage = "32" if frames.widths[at] == 1 else f"32x{frames.widths[at]}"
            unit = re.sub(r"[^-\w^?%/]", "", ascii_text(channel.unit)) or "NU"
            checksum = (sums[at] + 32768) % 65536 - 32768
            lines.append(
                f"{self.paths[0].name} {storage} {np.format_float_positional(gains[at], trim='-')}"
                f"(0)/{unit} 32 0 {initial[at]} {checksum} 0 {channel.name}"
            )
        zone = ", times in UTC" if start and start.tzinfo else ""
        lines.append(f"# vitalgate: bed {recording.bed}{zone}")
        lines.append(f"# devices: {' '.join(recording.devices)}")
        header_file.write(ascii_text("\n".join(lines) + "\n").encode())
        rate_hz = max(channel.rate_hz for channel in recording.channels)
        note_file.writelines(_annotations(recording.notes(), rate_hz))


def _annotations(notes: Iterable[Note], rate_hz: float) -> Iterator[bytes]:
    """In the MIT format. Only the ECG's beats are beats there; all else is a comment."""
    yield _word(_NOTE, 0) + _text(f"## time resolution: {rate_hz:.10g}")
    at = channel = 0
    for note in notes:
        is_beat = note.source == "ecg"
        # Readers take a comment at sample 0 for a definition, and hide it.
        step = max(round(note.time_s * rate_hz), at, not is_beat) - at
        at += step
        while step > 1023:
            skip = min(step, (1 << 31) - 1)
            yield _word(_SKIP, 0) + struct.pack("<2H", skip >> 16, skip & 0xFFFF)
            step -= skip
        yield _word(_BEATS.get(note.label, 1) if is_beat else _NOTE, step)
        if min(note.channel, 255) != channel:
            yield _word(_CHANNEL, channel := min(note.channel, 255))
        if not is_beat or note.label not in _BEATS:
            yield _text(note.text + (f" for {note.duration_s:.3f} s" if note.duration_s else ""))
    yield _word(0, 0)


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)


def _text(text: str) -> bytes:
    raw = ascii_text(text).encode()[:255]
    return _word(_TEXT, len(raw)) + raw + b"\0" * (len(raw) % 2)
