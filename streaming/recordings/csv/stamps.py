"""A column of times, or of a counter that wraps, made into times that never go back."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import NDArray

_MOST_ROWS_BACK = 50
_STEADY_SHARE = 0.8

Array = NDArray[np.float64]


class TimeError(Exception):
    """The times cannot be used. The text gives the cause and, after a semicolon, the remedy."""


class Stamps:
    """Takes the column in chunks. It fills in missing times, and levels small steps back."""

    def __init__(self) -> None:
        self.first = 0.0
        """The times that it gives count from here."""
        self._last: float | None = None
        self._missing = self._back = (0, 0)  # How many rows, and the first of them.

    def mend(self, times: Array, row_numbers: NDArray[np.int64]) -> Array:
        if not len(times):
            return times
        is_missing = np.isnan(times)
        rows, known = np.flatnonzero(~is_missing), times[~is_missing]
        if self._last is not None:
            rows, known = np.append(-1, rows), np.append(self._last, known)
        if len(known) < 2 and is_missing.any():
            raise TimeError(f"row {row_numbers[is_missing][0]} has no time; correct or remove it")
        period = abs(known[-1] - known[0]) / max(rows[-1] - rows[0], 1)
        if is_missing.any():
            every = np.arange(len(times))
            times = np.interp(every, rows, known) + period * (every - every.clip(*rows[[0, -1]]))
            self._missing = _count(self._missing, row_numbers[is_missing])
        if self._last is None:
            self.first = self._last = float(times[0])
        level = np.maximum.accumulate(np.maximum(times, self._last))
        if len(far := row_numbers[level - times > _MOST_ROWS_BACK * period]):
            raise TimeError(
                f"the time goes back in row {far[0]}; sort the rows, split the file there"
            )
        self._back = _count(self._back, row_numbers[level > times])
        self._last = float(level[-1])
        return level - self.first

    def warnings(self) -> Iterator[str]:
        for (count, first), text in (
            (self._missing, "has no time{}; going by the rows around it"),
            (self._back, "goes a little back in time{}; keeping the order of the rows"),
        ):
            if count:
                yield f"row {first} " + text.format(f", like {count - 1} more" * (count > 1))


def _count(so_far: tuple[int, int], rows: NDArray[np.int64]) -> tuple[int, int]:
    return so_far[0] + len(rows), so_far[1] or (int(rows[0]) if len(rows) else 0)


class Counter:
    """A device's count of its samples, which shows lost ones up to the count at which it wraps."""

    def __init__(self, step: float, modulus: float) -> None:
        self._step, self._modulus = step, modulus
        self._last = np.nan
        self._row = -1.0

    @classmethod
    def of(cls, first: Array) -> Self | None:
        """None unless the first values count steadily, and wrap only at a power of two."""
        steps = np.diff(first)
        step = float(np.median(steps)) if len(steps) else 0
        if step < 1 or np.mean(steps == step) < _STEADY_SHARE:
            return None
        modulus = 2 ** np.ceil(np.log2(max(first.max(), 1) + 1))
        if not len(wraps := steps[steps < 0]):
            return cls(step, max(modulus, 2**16) if first.max() < 2**16 else 2**32)
        return cls(step, modulus) if np.median(wraps % modulus) == step else None

    def unwrap(self, counts: Array) -> Array:
        """The number of each row's sample."""
        steps = np.diff(counts, prepend=self._last) % self._modulus // self._step
        rows: Array = self._row + np.fmax(steps, 1).cumsum()
        self._last, self._row = counts[-1], rows[-1]
        return rows
