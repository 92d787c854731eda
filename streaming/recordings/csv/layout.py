"""Works out from a table's first lines where its samples start and what its columns are."""

import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from streaming.errors import InputError
from streaming.recordings.csv import cells, headings, text
from streaming.recordings.csv.known import recognise
from streaming.recordings.csv.stated import GENERAL, Head, Row, Stated
from streaming.recordings.csv.text import MAX_COLUMNS
from streaming.recordings.recording import label

_HEAD_LINES = 2000
_HEAD_CHARACTERS = 1 << 19
# Nothing is sampled at 1.000 Hz, and 512,000 is no number of kHz. Between the two it is unclear.
_STATED_RATE = re.compile(
    r"\W*(sampl\w*[ _]?(rate|freq\w*)|fs|abtast\w+)\W+(hz\W+)?"
    r"((?P<thousands>[1-9][., ']\d{3}(?! ?k))|(?P<hz>(?!\d\d[, ]\d{3}\b)\d+([., ]\d+)?))"
    r" ?((?P<kilo>k)?(hz|hertz|sps|samples ?/ ?s(ec)?))?\W*",
    re.I,
)
_STATED_UNIT = re.compile(r"\W*units?\W+(?P<unit>[mu\u03bcn]?V|m?g|m/s\^?2)\W*", re.I)


@dataclass(frozen=True)
class Column:
    heading: str
    name: str
    unit: str
    sample: Sequence[str]
    """Its first cells, without the missing ones."""


class Layout:
    def __init__(self, path: Path) -> None:
        self._path = path
        head = _head(path)
        # Samples may end in rows that are all missing.
        body = [line for line in head if re.search(r"\d", line)] or head
        self.separator = text.find_separator(body[len(body) // 2 :])
        # Above a single column, the header may still have cells.
        cut = head if self.separator else [re.sub("[;\t]", ",", line) for line in head]
        known = recognise(Head(path, _split(cut, self.separator or ",")))
        self.stated = stated = known or Stated(GENERAL)
        if stated.is_one_column or (self.separator == "," and _is_one_column(head)):
            self.separator = None
        rows = _split(head, self.separator)
        filled = [row for row in rows if any(map(cells.is_value, row))]
        self._numeric = _numeric_columns(filled[len(filled) // 2 :])
        self.start = self._find_start(rows) if stated.start is None else stated.start
        """How many rows come before the samples."""
        data = [row for row in rows[self.start :] if not is_comment(row)]
        if not any(map(any, data)):
            raise InputError(f"{path}: holds a header but no samples")
        self.width = statistics.mode(len(row) for row in data if any(row))
        # Some programs end each line twice. Otherwise a blank line in one column is an empty cell.
        self.blank_is_gap = self.width == 1 and any(
            any(row) and any(after) for row, after in itertools.pairwise(data)
        )
        self.leaders = {
            row[0]: row
            for row in rows[: self.start]
            if row and not (cells.is_missing(row[0]) or cells.is_value(row[0]) or is_comment(row))
        }
        """The header's rows by their first cell. A later row that begins so repeats the header."""
        above = [" ".join(filter(None, row)) for row in rows[: self.start]]
        rates = set(map(_rate_hz, filter(None, map(_STATED_RATE.fullmatch, above))))
        units = [match["unit"] for line in above if (match := _STATED_UNIT.fullmatch(line))]
        self.rate_hz = rates.pop() if len(rates) == 1 else None
        """If a line above the table states it."""
        header = [(label(heading), "") for heading in stated.headings] or self._header(
            [
                row
                for row, line in zip(rows, above, strict=False)
                if line and not _STATED_RATE.fullmatch(line) and not _STATED_UNIT.fullmatch(line)
            ],
            is_set_apart=not "".join(above[-1:]),
        )
        self.has_header = bool(header)
        self.width = max(self.width, len(header))
        if self.width > MAX_COLUMNS:
            raise InputError(f"{path}: over {MAX_COLUMNS} columns; put each sample on its own row")
        self.columns = []
        for at, (heading, unit) in enumerate(header + [("", "")] * (self.width - len(header))):
            sample = [row[at] for row in data if at < len(row) and not cells.is_missing(row[at])]
            name, own_unit = headings.name_and_unit(stated.rename(heading))
            unit = own_unit or unit or "".join(map(cells.cell_unit, sample[:1]))
            if not unit and len(set(units)) == 1 and not headings.is_time(name):
                unit = units[0]
            self.columns.append(Column(heading, name or f"column {at + 1}", unit, sample))

    def rows(self) -> Iterator[Row]:
        return itertools.islice(
            text.split(text.lines(self._path), self.separator), self.start, None
        )

    def is_changed(self, row: Row) -> bool:
        """Whether a row of a repeated header gives the samples after it another meaning."""
        if (pattern := self.stated.fixed.get(row[0])) is None:
            return False
        first, now = (
            [found for cell in each for found in re.findall(pattern, text.clean(cell))]
            for each in (self.leaders[row[0]], row)
        )
        return first != now

    def _is_data(self, row: Row) -> bool:
        found = [row[at] for at in self._numeric if at < len(row) and not cells.is_missing(row[at])]
        return bool(found) and all(map(cells.is_value, found)) and not is_comment(row)

    def _find_start(self, rows: Sequence[Row]) -> int:
        filled = [at for at, row in enumerate(rows) if any(row)]
        is_data = [self._is_data(rows[at]) for at in filled]
        starts = [n for n, data in enumerate(is_data) if data and all(is_data[n : n + 2])]
        if not starts:
            raise InputError(
                f"{self._path}: no rows of numbers in its first {len(rows)} lines;"
                " it needs a column for each channel and a row for each sample"
            )
        start = filled[starts[0]]
        if starts[0] == 0 and _is_numbering(rows[start]) and len(filled) > 1:
            after = rows[filled[1]]
            # A sample at time 0 can look the same, but then the next row has a later time.
            if len(after) > 1 and after[0] in ("0", "0.0", "0.000") and "." in after[-1]:
                return start + 1
        # Empty and spoilt rows under the header are samples too.
        first = start
        for at in range(start - 1, -1, -1):
            values = [cell for cell in rows[at] if not cells.is_missing(cell)]
            is_full = len(rows[at]) == len(rows[start])
            if values and not (is_full and at and any(map(cells.is_value, values))):
                return at + 1 if is_full and not _STATED_UNIT.fullmatch(values[0]) else first
            if not values and any(rows[at]):
                first = at
        return first

    def _header(self, above: Sequence[Row], is_set_apart: bool) -> list[tuple[str, str]]:
        """Each column's heading, and its unit from a row of its own."""
        if not above or _is_numbering(above[-1]):
            return []
        above = [[label(cell) for cell in row] for row in above[-2:]]
        *_, names = above
        units: Row = []
        stated = list(filter(None, names))
        if len(above) == 2 and len(above[0]) == len(names) and all(map(headings.is_unit, stated)):
            names, units = above[0], [unit.strip("[]()") for unit in names]
        names = [names[0].lstrip("#% "), *names[1:]]
        if self.separator == " " and not names[0]:
            names = names[1:]
        needed = max(self._numeric) + 1
        if self.separator == " " and len(names) != self.width:
            return []
        if sum(map(bool, names)) <= 1 < len(self._numeric) - 1 or len(names) == 1 < needed:
            return []  # A title.
        if len(names) < needed and is_set_apart:
            return []
        if len(names) < needed:
            raise InputError(
                f"{self._path}: its header has {len(names)} cells and its rows have {self.width};"
                " name every column, and with decimal commas separate by semicolons"
            )
        return list(itertools.zip_longest(names, units, fillvalue=""))


def _rate_hz(match: re.Match[str]) -> float:
    """A comma in the number may have cut it into two cells, which a space now joins."""
    if match["thousands"]:
        return float(re.sub(r"\D", "", match["thousands"]))
    return float(re.sub("[, ]", ".", match["hz"])) * (1000 if match["kilo"] else 1)


def _head(path: Path) -> list[str]:
    head: list[str] = []
    size = 0
    with closing(text.lines(path)) as lines:
        for line in itertools.islice(lines, _HEAD_LINES):
            head.append(line)
            if (size := size + len(line)) > _HEAD_CHARACTERS:
                break
    while head and not head[-1].strip():
        head.pop()
    return head


def _split(lines: Sequence[str], separator: str | None) -> list[Row]:
    return [[text.clean(cell) for cell in row] for row in text.split(lines, separator)]


def _numeric_columns(body: Sequence[Row]) -> list[int]:
    usual = statistics.mode(map(len, body)) if body else 0
    return [
        at
        for at, column in enumerate(itertools.zip_longest(*body[-50:], fillvalue=""))
        if 2 * sum(map(cells.is_value, column)) > sum(not cells.is_missing(c) for c in column)
        and at < usual
    ]


def _is_one_column(head: Sequence[str]) -> bool:
    """Whether the commas are decimal marks: 0,05 and -0,5 are no pairs of whole numbers."""
    body = [c for c in map(text.clean, head[len(head) // 2 :]) if not cells.is_missing(c)]
    if not all(re.fullmatch(r"-?\d+(,\d+([eE][-+]?\d+)?)?", cell) for cell in body):
        return False
    has_one_heading = "," not in head[0] and not cells.is_value(text.clean(head[0]))
    return any(re.search(r"^-0,|,0\d", cell) for cell in body) or (
        has_one_heading and not any(re.search(r",\d\d", cell) for cell in body)
    )


def _is_numbering(row: Row) -> bool:
    """pandas heads unnamed columns 0, 1, 2."""
    names = row[not row[0] :]
    return names == [str(n) for n in range(len(names))]


def is_comment(row: Row) -> bool:
    return bool(row) and row[0].startswith("#") and not cells.is_missing(row[0])
