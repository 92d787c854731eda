"""The recent past, which all browsers read at their own pace."""

import itertools
import math
from collections import deque
from typing import Generic, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")

REEL_S = 21.0
REEL_ITEMS = 2000
REEL_BYTES = 512 << 10
TREND_S = 3600


class Entry(NamedTuple, Generic[T]):
    serial: int
    time_s: float
    size: int
    item: T


class Reel(Generic[T]):
    """A wave's latest blocks or a source's latest beats. A reader keeps only a serial number."""

    def __init__(self) -> None:
        self._entries: deque[Entry[T]] = deque()
        self._size = 0

    def add(self, entry: Entry[T]) -> None:
        entries = self._entries
        entries.append(entry)
        self._size += entry.size
        while entries and (
            len(entries) > REEL_ITEMS
            or self._size > REEL_BYTES
            or abs(entry.time_s - entries[0].time_s) > REEL_S
        ):
            self._size -= entries.popleft().size

    def after(self, serial: int) -> list[Entry[T]]:
        newer = itertools.takewhile(lambda entry: entry.serial > serial, reversed(self._entries))
        return list(newer)[::-1]


class Trend:
    """A vital's value in each second of the last hour."""

    def __init__(self) -> None:
        self._values = np.full(TREND_S, np.nan, np.float32)
        self._seconds = np.full(TREND_S, np.iinfo(np.int64).min)

    def add(self, time_s: float, value: float) -> None:
        """Of several devices, the first to report a second keeps it."""
        second = round(time_s)
        if self._seconds[second % TREND_S] != second and abs(value) < 1e9:
            self._seconds[second % TREND_S] = second
            self._values[second % TREND_S] = value

    def read(self, first: int, last: int) -> list[float | None]:
        seconds = np.arange(first, last + 1)
        slots = seconds % TREND_S
        values = np.where(self._seconds[slots] == seconds, self._values[slots], np.nan)
        return [None if math.isnan(value) else round(value, 3) for value in values.tolist()]
