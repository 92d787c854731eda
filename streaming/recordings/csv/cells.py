"""What a cell says: a number in either notation, a time, or nothing."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streaming.recordings.csv.text import clean

_MISSING = re.compile(r"|-+|[.?!]|[-+]?(nan|inf(inity)?)|n/?a|nat|null|none|#[\w/]+[!?]?", re.I)
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other} '\u2019]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_WITH_UNIT = re.compile(r"(.*\d) ?([mu\u03bcn]?[Vs]|m?g)")
_CLOCK = re.compile(
    r"\[?(?P<date>\d[-./\w ]{5,16}?[T ,]+)?"
    r"(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d(?:[.,]\d+|:\d{3})?)"
    r" ?(?P<half>[AaPp][Mm])? ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?(?P<after> [\d/]{8,10})?\]?"
)
_DAY_S = 86400


class CellError(Exception):
    def __init__(self, index: int, cell: str, expected: str) -> None:
        super().__init__(f"{cell[:40]!r} is not {expected}")
        self.index = index


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def lacks_zone(cell: str) -> bool:
    """Whether it is a time on some unknown clock."""
    match = _CLOCK.fullmatch(cell)
    return match is not None and not match["zone"]


def is_value(cell: str) -> bool:
    return bool(_marks(cell)) or is_clock(cell)


def cell_unit(cell: str) -> str:
    return match[2] if (match := _WITH_UNIT.fullmatch(cell)) else ""


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell needs. 0,5 needs the comma; 1,234 could be either."""
    return {marks for marks in map(_marks, set(cells)) if len(marks) == 1}


def _marks(cell: str) -> str:
    cell = cell.removesuffix(cell_unit(cell)).rstrip()
    return "".join(mark for mark, number in _NUMBERS.items() if number.fullmatch(cell))


def numbers(cells: Sequence[str], mark: str, unit: str) -> NDArray[np.float64]:
    """NaN where missing. A cell may repeat the column's `unit`."""
    with suppress(ValueError):
        plain = cells
        if mark == ",":
            plain = "\0".join(cells).replace(".", "?").replace(",", ".").split("\0")
        values = np.array([float(cell or "nan") for cell in plain])
        if len(values) == len(cells):
            return np.where(np.isinf(values), np.nan, values)
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(map(clean, cells)):
        if not is_missing(cell):
            number = cell.removesuffix(unit).rstrip()
            if not _NUMBERS[mark].fullmatch(number):
                name = "point" if mark == "." else "comma"
                raise CellError(index, cell, f"a number with a decimal {name}")
            values[index] = float(re.sub(rf"[^-+\deE{mark}]", "", number).replace(",", "."))
    return np.where(np.isinf(values), np.nan, values)


class Clock:
    """Reads a column of dates and times as seconds. A time without a date passes midnight."""

    def __init__(self) -> None:
        self._days = 0
        self._last_s = -math.inf
        self._date: str | None = None

    def seconds(self, cells: Sequence[str]) -> NDArray[np.float64]:
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(map(clean, cells)):
            if match := _CLOCK.fullmatch(cell):
                try:
                    values[index] = self._seconds(match)
                except ValueError as error:
                    raise CellError(index, cell, str(error)) from None
            elif not is_missing(cell):
                raise CellError(index, cell, "a time")
        return values

    def _seconds(self, match: re.Match[str]) -> float:
        hours = int(match["h"] or 0)
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "pm")
        time_s = 3600 * hours + 60 * int(match["m"]) + float(re.sub("[,:]", ".", match["s"]))
        date = match["date"] or match["after"]
        if date and (day_s := _day_s(date, match["zone"])) is not None:
            return day_s + time_s
        # 01/02 may be either of two days, so only a change at midnight can be followed.
        if time_s < self._last_s - 0.99 * _DAY_S:
            self._days += 1
        elif self._date not in (None, date):
            raise ValueError("on the same day as the row before; write dates as 2026-03-01")
        self._last_s, self._date = time_s, date
        return self._days * _DAY_S + time_s


@lru_cache(maxsize=4)
def _day_s(date: str, zone: str | None) -> float | None:
    if not (match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T ,]+", date)):
        return None
    offset = datetime.strptime(zone, "%z").tzinfo if zone and zone != "UTC" else UTC
    try:
        return datetime(int(match[1]), int(match[2]), int(match[3]), tzinfo=offset).timestamp()
    except ValueError:
        raise ValueError("a valid date") from None
