"""A table's cells as numbers, parsed once into a scratch file."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streaming.errors import InputError
from streaming.recordings.csv import cells, headings, text
from streaming.recordings.csv.layout import Column, Layout, is_comment
from streaming.recordings.csv.stamps import Array, Counter, Stamps, TimeError
from streaming.recordings.csv.stated import GENERAL, Row
from streaming.recordings.scratch import scratch_database

_CHUNK_CELLS = 1 << 16
_TIMES = -1
_UNIX_S = re.compile(r"1\d{9}[.,]\d+|1[.,]\d+[eE]\+?0?9")


class Table:
    """Without a time column, a row's time is its number."""

    def __init__(self, path: Path, layout: Layout, ignore_times: bool = False) -> None:
        self._path = path
        self.layout = layout
        self.faults: dict[int, str] = {}
        """Why a column cannot be read. That matters only if it is chosen."""
        self.chunks = 0
        self.rows = 0
        self.span = 0.0
        """The time of the last row."""
        self.stamps = Stamps()
        self._database = scratch_database(
            self, "CREATE TABLE parts (chunk, place, data, PRIMARY KEY (chunk, place))"
        )
        self._proven = cells.proven_marks(c for column in layout.columns for c in column.sample)
        self._marks: dict[int, str] = {}
        for at, column in enumerate(layout.columns):
            self._settle_mark(at, column.sample)
        self._counter = self._find_counter()
        self.time_column = None if layout.stated.is_counted else self._find_time()
        self.is_timed = self.time_column is not None and not ignore_times
        self._clock = cells.Clock()
        numbered = enumerate(layout.rows(), layout.start + 1)
        try:
            while chunk := list(itertools.islice(numbered, _CHUNK_CELLS // layout.width)):
                self._parse(chunk)
        except csv.Error as error:
            raise InputError(f"{path}: a quote is never closed ({error})") from None

    def part(self, chunk: int, column: int) -> tuple[Array, Array]:
        """Times and values, with NaN where the cell is empty."""
        query = "SELECT data FROM parts WHERE chunk = ? AND place IN (?, ?) ORDER BY place"
        found = self._database.execute(query, (chunk, _TIMES, column)).fetchall()
        return np.frombuffer(found[0][0]), np.frombuffer(found[-1][0])

    def times(self, column: int = _TIMES) -> Iterator[Array]:
        """Of all rows, or of those in which `column` has a value."""
        for chunk in range(self.chunks):
            times, values = self.part(chunk, column)
            if len(filled := times[~np.isnan(values)]):
                yield filled

    def _settle_mark(self, at: int, sample: Sequence[str]) -> None:
        """A column may start with whole numbers, or empty."""
        if at not in self._marks and not {",", "."}.isdisjoint("".join(sample)):
            self._marks[at] = self._mark(at, [text.clean(cell) for cell in sample])

    def _mark(self, at: int, sample: Sequence[str]) -> str:
        """The decimal mark that the column shows, or else the one that the others show."""
        own = cells.proven_marks(sample)
        marks = own or self._proven
        if len(marks) == 1:
            return min(marks)
        if self.layout.stated.title != GENERAL:  # No device writes separators of thousands.
            return "," if "," in "".join(sample) else "."
        commas = [cell for cell in sample if "," in cell and not cells.is_clock(cell)]
        points = [cell for cell in sample if "." in cell]
        if own:
            return "," if len(commas) > len(points) else "."
        if not commas and any(len(cell) == 3 and cell.isdigit() for cell in sample):
            commas = points  # 987 beside 1.234.
        if commas and cells.is_value(commas[0]):
            self.faults[at] = (
                f"column {at + 1}: the mark in {commas[0]!r} could be decimal or for thousands;"
                " save it without separators of thousands, and with a decimal point"
            )
        return "."

    def _find_counter(self) -> Counter | None:
        if not self.layout.stated.has_counter:
            return None
        try:
            return Counter.of(self._values(0, self.layout.columns[0].sample, cells.Clock()))
        except cells.CellError:
            return None

    def _find_time(self) -> int | None:
        columns = [(at, c) for at, c in enumerate(self.layout.columns) if c.sample]
        if self.layout.width == 1 or (len(columns) == 1 and not self.layout.has_header):
            return None
        clocks = [at for at, column in columns if cells.is_clock(column.sample[0])]
        named = [
            at
            for at, c in columns
            if (headings.is_time(c.name) and any(map(cells.is_value, c.sample)))
            or (not c.heading and _UNIX_S.fullmatch(c.sample[0]) and self._rises(at, False))
        ]
        counters = [
            at
            for at, column in columns
            if headings.is_counter(column.name) or (at == 0 and not self.layout.has_header)
        ]
        # A logger's own stamps repeat or bunch where the sensor's do not.
        times = sorted({*named, *clocks}, key=lambda at: (at in clocks, at))
        rising = [at for at in times + counters if self._rises(at, strictly=True)]
        coarse = [] if self.layout.has_header else [at for at in counters if self._rises(at, False)]
        rising_times = [at for at in rising if at in times]
        return next(iter(rising_times + times + rising + coarse), None)

    def _rises(self, at: int, strictly: bool) -> bool:
        try:
            steps = np.diff(self._values(at, self.layout.columns[at].sample, cells.Clock()))
        except cells.CellError:
            return False
        return bool(len(steps) and (steps > 0 if strictly else steps >= 0).all() and steps.any())

    def _values(self, at: int, column_cells: Sequence[str], clock: cells.Clock) -> Array:
        column = self.layout.columns[at]
        if has_clock(column):
            return clock.seconds(column_cells)
        return cells.numbers(column_cells, self._marks.get(at, "."), column.unit)

    def _parse(self, chunk: Sequence[tuple[int, Row]]) -> None:
        width, leaders = self.layout.width, self.layout.leaders
        chunk = [
            (number, row)
            if len(row) == width
            and not (row[0].startswith("#") or row[0] in leaders)
            and (width > 1 or row[0])
            else (number, self._mend(number, row))
            for number, row in chunk
        ]
        if not (chunk := [entry for entry in chunk if entry[1]]):
            return
        numbers, rows = zip(*chunk, strict=True)
        parts = {}
        for at, column_cells in enumerate(zip(*rows, strict=True)):
            self._settle_mark(at, column_cells)
            try:
                if at not in self.faults:
                    clock = self._clock if at == self.time_column else cells.Clock()
                    parts[at] = self._values(at, column_cells, clock)
            except cells.CellError as error:
                where = f"row {numbers[error.index]}, column {at + 1}"
                self.faults[at] = f"{where}: {error}; correct or empty that cell"
        for at, zero in enumerate(self.layout.stated.zeros):
            if at in parts:
                parts[at] -= zero
        if self.layout.stated.pads_with_zeros:
            self._empty_zeros(parts)
        if self._counter and 0 in parts:
            parts[_TIMES] = self._counter.unwrap(parts[0])
        elif self._counter:
            raise InputError(f"{self._path}: {self.faults[0]}")
        elif self.time_column is None or not self.is_timed:
            parts[_TIMES] = self.rows + np.arange(len(rows), dtype=np.float64)
        elif self.time_column in self.faults:
            raise TimeError(self.faults[self.time_column])
        else:
            parts = self._timed(parts.pop(self.time_column), parts, np.array(numbers))
        if count := len(parts[_TIMES]):
            self._database.executemany(
                "INSERT INTO parts VALUES (?, ?, ?)",
                [(self.chunks, at, part.tobytes()) for at, part in parts.items()],
            )
            self.chunks, self.rows = self.chunks + 1, self.rows + count
            self.span = float(parts[_TIMES][-1])

    def _empty_zeros(self, parts: dict[int, Array]) -> None:
        axes = [part for at, part in parts.items() if self.layout.columns[at].unit == "g"]
        is_padding = ~np.any(axes, axis=0)
        for axis in axes:
            axis[is_padding] = np.nan

    def _mend(self, number: int, row: Row) -> Row:
        """A row with one cell for each column, or none if it is to be skipped."""
        width = self.layout.width
        if len(row) <= 1 and not "".join(row).strip():
            return [""] * self.layout.blank_is_gap
        if is_comment(row):
            return []
        if row[0] in self.layout.leaders and self.layout.is_changed(row):
            raise InputError(
                f"{self._path}: row {number} changes the header's {row[0]!r}; export each block"
                " to a file of its own"
            )
        # Between spaces, nothing shows which cell a short row lacks.
        if row[0] in self.layout.leaders or (len(row) < width and self.layout.separator == " "):
            return [""] * width
        extra = "".join(row[width:]).strip()  # It may be a comment on this sample.
        if extra and not extra.startswith("#"):
            raise InputError(
                f"{self._path}: row {number} has {len(row)} cells where the others have {width};"
                " correct or remove it"
            )
        return (row + [""] * width)[:width]

    def _timed(
        self, times: Array, parts: dict[int, Array], numbers: NDArray[np.int64]
    ) -> dict[int, Array]:
        kept = ~np.isnan([times, *parts.values()]).all(axis=0)
        times = self.stamps.mend(times[kept], numbers[kept])
        return {at: part[kept] for at, part in parts.items()} | {_TIMES: times}


def has_clock(column: Column) -> bool:
    return any(map(cells.is_clock, column.sample[:1]))
