"""What every format's reader offers."""

import logging
import sqlite3
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streaming.errors import InputError

MAX_SPAN_S = 366 * 86400
ASK_FOR_RATE = "give the rate in Hz with --rate (source_rate in a scenario)"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Channel:
    number: int
    """Counts from 1."""
    name: str
    unit: str
    rate_hz: float
    length: int
    """Samples at `rate_hz`, missing ones included."""
    heading: str = ""
    """Its name as the file has it, where that includes the unit."""


class Recording(ABC):
    """Channels that start together. It holds no file open, so there is nothing to close."""

    title = ""
    """The kind of file that it was recognised as."""
    worn: str | None = None
    """Where its device is worn, if it can be worn in only one place."""
    began: datetime | None = None
    """When its first sample was taken, if the file says. It has a zone only if the file has."""
    remarks: tuple[str, ...] = ()
    """What was assumed, mended or left out in reading it."""

    def __init__(self, path: Path, channels: Sequence[Channel]) -> None:
        if not any(channel.length for channel in channels):
            raise InputError(f"{path}: holds no signals")
        self.path = path
        self.channels = tuple(channels)

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks += (text,)

    def warn(self, text: str) -> None:
        """A remark about something that is wrong with the file."""
        if text not in self.remarks:
            log.warning("%s: %s", self.path, text)
        self.remark(text)

    def annotations(self) -> Iterator[tuple[float, float, str]]:
        """The time, the duration and the text of each that the file holds."""
        return iter(())

    def clock(self) -> Iterator[tuple[float, datetime]]:
        """What a clock showed at the start, and again wherever it left the count of samples."""
        if self.began:
            yield 0.0, self.began

    def select(self, wanted: Sequence[int | str]) -> tuple[Channel, ...]:
        """Channels of one rate, by number or by name (case, spaces and a last comma aside)."""
        chosen = tuple(self._find(one) for one in wanted)
        self._require_one_rate(chosen)
        return chosen

    def read(self, channels: Sequence[Channel], start: int, stop: int) -> NDArray[np.float64]:
        """Samples by channels, each in its own unit, with NaN where one is missing.

        As in a slice, `stop` may lie past the end.
        """
        if start < 0:
            raise ValueError(f"start must not be negative, got {start}")
        self._require_one_rate(channels)
        stop = min(stop, channels[0].length)
        samples = np.full((max(stop - start, 0), len(channels)), np.nan)
        if len(samples):
            with reading(self.path):
                self._fill(samples, channels, start)
        return samples

    @abstractmethod
    def _fill(self, samples: NDArray[np.float64], channels: Sequence[Channel], start: int) -> None:
        """Overwrite `samples` with what the file holds from sample `start` on."""

    def _find(self, wanted: int | str) -> Channel:
        key = name_key(str(wanted))
        found = [channel for channel in self.channels if str(channel.number) == key]
        if not found and isinstance(wanted, str):
            found = [
                c for c in self.channels if key in (name_key(c.name), name_key(c.heading or c.name))
            ]
            # EDF+ and our exports put the kind first, as in "ECG II".
            found = found or [
                c for c in self.channels if key and name_key(c.name.partition(" ")[2]) == key
            ]
        if not found:
            raise self._refusal(f"no channel {wanted!r}")
        if len(found) > 1:
            raise self._refusal(f"{len(found)} channels are named {wanted!r}; choose by number")
        return found[0]

    def _require_one_rate(self, channels: Sequence[Channel]) -> None:
        if not channels:
            raise self._refusal("no channel was chosen")
        if len({channel.rate_hz for channel in channels}) > 1:
            raise self._refusal("the chosen channels differ in rate; choose channels of one rate")

    def _refusal(self, problem: str) -> InputError:
        listing = ", ".join(f"{c.number} {c.name!r} ({c.rate_hz:g} Hz)" for c in self.channels)
        return InputError(f"{self.path}: {problem}. Its channels are: {listing}")


def name_key(name: str) -> str:
    return "".join(name.split()).rstrip(",").casefold()


def label(text: str) -> str:
    """A header's text without padding, a last comma, or anything a terminal would act on."""
    return "".join(filter(str.isprintable, text)).strip().rstrip(",")


def decode(raw: bytes) -> str:
    """Headers should be ASCII, but a micro sign turns up in both of these encodings."""
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def optional(module: str, extra: str, files: str) -> Any:
    """The library for a format, which one of our extras installs."""
    try:
        with warnings.catch_warnings(action="ignore"):  # wfdb uses deprecated parts of pandas.
            return import_module(module)
    except ImportError:
        raise InputError(
            f"reading {files} needs the extra [{extra}]: pip install 'vitalgate[{extra}]'"
        ) from None


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report a failure to read `path` as an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from error
    except sqlite3.Error as error:
        raise InputError(f"{path}: needs a scratch file, but: {error}; set TMPDIR") from error
    except Exception as error:  # On a damaged file, wfdb and edfio raise every type there is.
        raise InputError(f"{path}: damaged and unreadable ({label(str(error))})") from error
