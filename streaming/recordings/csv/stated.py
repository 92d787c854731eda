"""What a known layout is recognised from, and what it can tell the general reader."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

GENERAL = "a table"

_MAX_HEADER_ROWS = 150

Row = list[str]


@dataclass(frozen=True)
class Stated:
    """The general reader works out whatever is not given here."""

    title: str
    start: int | None = None
    """How many rows come before the samples."""
    headings: Sequence[str] = ()
    """Instead of a row of names."""
    names: Mapping[str, str] = field(default_factory=dict)
    """For a heading that matches a pattern, one that says what the column carries."""
    rate_hz: float | None = None
    is_counted: bool = False
    """No column is the time of sampling."""
    has_counter: bool = False
    """The first column counts the samples, and wraps."""
    is_one_column: bool = False
    """A comma is then a decimal mark."""
    pads_with_zeros: bool = False
    """An acceleration of 0 on every axis stands for no sample."""
    fixed: Mapping[str, str] = field(default_factory=dict)
    """By a header row's first cell, a pattern for what may not change when the header repeats."""
    start_s: float | None = None
    """The first sample's Unix time."""
    worn: str | None = None
    zeros: Sequence[float] = ()
    """For each column, the value that stands for 0."""

    def rename(self, heading: str) -> str:
        for pattern, name in self.names.items():
            if match := re.fullmatch(pattern, heading, re.I):
                return match.expand(name)
        return heading


class Head:
    """A table's first rows."""

    def __init__(self, path: Path, rows: Sequence[Row]) -> None:
        self.path = path
        self.rows = [row[: max((n + 1 for n, c in enumerate(row) if c), default=0)] for row in rows]
        """Without empty cells at their ends."""
        self._lines = [",".join(row) for row in self.rows[:_MAX_HEADER_ROWS]]

    def find(self, pattern: str) -> int | None:
        """The first row that begins so, with its cells joined by commas."""
        return next((n for n, s in enumerate(self._lines) if re.match(pattern, s, re.I)), None)

    def first_sample(self) -> int:
        """The first row that begins with a number, as the next one does."""
        filled = [(n, re.match(r"[-+]?[\d.]", s)) for n, s in enumerate(self._lines) if s]
        return next((n for (n, one), (_, two) in pairwise(filled) if one and two), len(self.rows))

    def has(self, pattern: str) -> bool:
        return self.find(pattern) is not None

    def row(self, pattern: str) -> Row:
        return [] if (at := self.find(pattern)) is None else self.rows[at]

    def text(self, pattern: str) -> str:
        """What the pattern's first group matches, in the first row that begins so."""
        match = re.match(pattern, ",".join(self.row(pattern)), re.I)
        return match[1] if match else ""

    def number(self, pattern: str) -> float | None:
        """The number that stands for the `{}` in a pattern, unless it is 0."""
        found = self.text(pattern.replace("{}", r"(\d*[.,]?\d+(?:e[-+]?\d+)?)"))
        return float(found.replace(",", ".") or 0) or None
