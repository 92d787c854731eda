"""What the writers share."""

import math
import shutil
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from streaming.errors import InputError
from streaming.recordings.journal import Annotated

_CHUNK_SAMPLES = 1 << 17


class Export(ABC):
    paths: Sequence[Path]
    """The files to make. The main one comes last, so that it appears last."""

    @abstractmethod
    def write(self, recording: Annotated, files: Sequence[BinaryIO]) -> Iterator[float]:
        """Fill a file for each of `paths`, and yield the share that is done."""

    def require_room(self, size: float) -> None:
        if size > (free := shutil.disk_usage(self.paths[-1].parent).free):
            raise InputError(
                f"{self.paths[-1]}: needs {size / 1e6:.0f} MB, gaps included, and"
                f" {free / 1e6:.0f} MB are free; choose less with --start and --stop"
            )


class Frames:
    """A recording cut into equal spans, each with a whole number of samples of every channel."""

    def __init__(self, recording: Annotated, whole_seconds: bool) -> None:
        self._recording = recording
        hundredths = [round(100 * channel.rate_hz) for channel in recording.channels]
        common = math.gcd(*hundredths, 100 * whole_seconds)
        self.rate_hz = Fraction(common, 100)
        self.widths = [rate // common for rate in hundredths]
        """Each channel's samples in a frame."""
        self.count = max(
            math.ceil(channel.length / width)
            for channel, width in zip(recording.channels, self.widths, strict=True)
        )

    def chunks(self) -> Iterator[tuple[int, list[NDArray[np.float64]]]]:
        """The first frame's number, and for each channel an array of frames by samples."""
        step = max(_CHUNK_SAMPLES // sum(self.widths), 1)
        for first in range(0, self.count, step):
            count = min(step, self.count - first)
            parts = {}
            for width in set(self.widths):
                group = [c for c in self._recording.channels if self.widths[c.number - 1] == width]
                samples = np.full((len(group), count * width), np.nan)
                found = self._recording.read(group, first * width, (first + count) * width)
                samples[:, : len(found)] = found.T
                for channel, row in zip(group, samples, strict=True):
                    parts[channel.number] = row.reshape(count, width)
            yield first, [parts[number] for number in sorted(parts)]

    def ranges(self) -> list[tuple[float, float]]:
        """Each channel's least and greatest value, or zeros if it has none."""
        low, high = np.full((2, len(self.widths)), np.nan)
        for _, parts in self.chunks():
            low = np.fmin(low, [np.fmin.reduce(part, axis=None) for part in parts])
            high = np.fmax(high, [np.fmax.reduce(part, axis=None) for part in parts])
        return list(zip(np.nan_to_num(low).tolist(), np.nan_to_num(high).tolist(), strict=True))


def start_of(recording: Annotated, unit_us: int = 1) -> datetime | None:
    """Rounded, and in UTC. A file that names no zone keeps its own clock."""
    if (start := recording.began) is None:
        return None
    start += timedelta(microseconds=unit_us // 2)
    start -= timedelta(microseconds=start.microsecond % unit_us)
    return start.astimezone(UTC) if start.tzinfo else start


def ascii_text(text: str) -> str:
    """For headers that allow nothing else. Accents are dropped, and other letters become '?'."""
    letters = unicodedata.normalize("NFKD", text).replace("\N{GREEK SMALL LETTER MU}", "u")
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return plain.encode("ascii", "replace").decode()
