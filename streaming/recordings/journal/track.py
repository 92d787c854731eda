"""One device's signal: where its samples go in the file's time, and reading them back."""

import itertools
import math
import sqlite3
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SCHEMA = """
CREATE TABLE pieces (track, start_s, stop_s, stretch, rate_hz, layout, data);
CREATE INDEX by_time ON pieces (track, start_s);
"""
LONG_GAP_S = 10.0
"""After so long a gap, samples go by the gateway's clock again and not by their count."""
MAX_COLUMNS = 64

_PIECE_S = 8.0
JITTER_S = 0.0015  # Without a gap, a block starts within 1 ms of where the last ended.
_SPLINE_REACH = 32  # A sample this far away has 1e-11 of its weight.


Column = tuple[str, str, int]
"""A channel's name and unit, and how many before it in its block have the same name."""


class Block(NamedTuple):
    """Rows of float32."""

    time_s: float
    rows: int
    measured_hz: float
    rate_hz: float
    channels: list[str]
    unit: str
    data: bytes


class Track:
    """Samples are laid end to end at their nominal rate, or, if `aligned`, by their times."""

    def __init__(self, database: sqlite3.Connection, number: int, aligned: bool) -> None:
        self.number = number
        self.columns: dict[Column, int] = {}
        self.top_rate_hz = self.rate_hz = 0.0
        self.first_s = self.end_s = self.due_s = math.nan
        """The ends in the file's time, and the last one by the gateway's clock."""
        self.zero_s = 0.0
        """The time of row 0 in `read`."""
        self._database = database
        self._aligned = aligned
        self._speed = 1.0
        self._layouts: dict[tuple[Column, ...], int] = {}
        self._layout = 0
        self._shape: tuple[float, list[str], str] | None = None
        self._stretch = 0  # Counts runs of samples with no gap and one rate and layout.
        self._origin_s = self._piece_s = 0.0
        self._count = 0
        self._held: list[bytes] = []

    def place(self, time_s: float) -> float:
        """The file's time for a time of the gateway's near the latest samples."""
        if abs(time_s - self.due_s) < LONG_GAP_S:
            return self.end_s + (time_s - self.due_s) * self._speed
        return time_s

    def add(self, block: Block, lost: int | None) -> tuple[float, float]:
        """Return the block's start and the gap before it. `lost` counts a reported gap."""
        gap_s = 0.0
        if not self.rate_hz:
            self.first_s = self.end_s = self._piece_s = block.time_s
        elif lost is not None or abs(block.time_s - self.due_s) > max(JITTER_S, 0.5 / self.rate_hz):
            gap_s = self._gap_s(block.time_s, lost)
        if gap_s or (block.rate_hz, block.channels, block.unit) != self._shape:
            self._start_stretch(block, self.end_s + gap_s)
        start_s = self.end_s
        self._held.append(block.data)
        self._count += block.rows
        self.due_s = block.time_s + block.rows / block.measured_hz
        if self._aligned:
            self.end_s = max(self.due_s, start_s + block.rows / block.measured_hz / 2)
        else:
            self.end_s = self._origin_s + self._count / block.rate_hz
            self._speed = block.measured_hz / block.rate_hz
        if self.end_s - self._piece_s >= _PIECE_S:
            self.flush()
        return start_s, gap_s

    def _gap_s(self, time_s: float, lost: int | None) -> float:
        gap_s = (time_s - self.due_s) * self._speed
        if self._aligned:
            gap_s = time_s - self.end_s
        elif gap_s > LONG_GAP_S:
            gap_s = max(time_s - self.end_s, LONG_GAP_S)
        elif lost and abs(lost / self.rate_hz - gap_s) < 0.1:
            gap_s = lost / self.rate_hz
        return max(round(gap_s * self.rate_hz), 1) / self.rate_hz

    def _start_stretch(self, block: Block, start_s: float) -> None:
        self.flush()
        self._stretch += 1
        self._origin_s = self._piece_s = self.end_s = start_s
        self._count = 0
        self._shape = self.rate_hz, names, unit = block.rate_hz, block.channels, block.unit
        columns = tuple((name, unit, names[:at].count(name)) for at, name in enumerate(names))
        self.top_rate_hz = max(self.top_rate_hz, block.rate_hz)
        self._layout = self._layouts.setdefault(columns, len(self._layouts))
        for column in columns:
            self.columns.setdefault(column, len(self.columns))
        if len(self.columns) > MAX_COLUMNS:
            raise ValueError(f"a signal has more than {MAX_COLUMNS} different channels")

    def flush(self) -> None:
        if self._held:
            where = (self.number, self._piece_s, self.end_s, self._stretch)
            what = (self.rate_hz, self._layout, b"".join(self._held))
            self._database.execute("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?)", where + what)
            self._piece_s, self._held = self.end_s, []

    def row(self, time_s: float) -> int:
        # The nudge keeps rounding error from deciding a tie.
        return math.floor((time_s - self.zero_s) * self.top_rate_hz + 0.501)

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        """Rows at the highest rate, with all columns."""
        rows = np.full((stop - start, len(self.columns)), np.nan)
        low_s, high_s = (self.zero_s + row / self.top_rate_hz for row in (start, stop))
        pieces = self._database.execute(
            "SELECT stretch, rate_hz, layout, start_s, stop_s, data FROM pieces"
            " WHERE track = ?1 AND start_s < ?3 AND start_s >= coalesce("
            "(SELECT max(start_s) FROM pieces WHERE track = ?1 AND start_s <= ?2), ?2)"
            " ORDER BY start_s",
            (self.number, low_s - _PIECE_S, high_s + _PIECE_S),
        )
        for (_, rate_hz, number), group in itertools.groupby(pieces, lambda piece: piece[:3]):
            layout = list(self._layouts)[number]
            *_, starts_s, stops_s, parts = zip(*group, strict=True)
            first = self.row(starts_s[0])
            low, high = max(first, start), min(self.row(stops_s[-1]), stop)
            if low >= high:
                continue
            samples = np.frombuffer(b"".join(parts), "<f4").reshape(-1, len(layout))
            if rate_hz == self.top_rate_hz and not self._aligned:
                values = samples[low - first : high - first].astype(np.float64)
            else:
                counts = np.cumsum([0, *map(len, parts)]) // (4 * len(layout))
                times_s = self.zero_s + np.arange(low, high) / self.top_rate_hz
                values = _interpolate(samples, np.interp(times_s, [*starts_s, stops_s[-1]], counts))
            rows[low - start : high - start, [self.columns[c] for c in layout]] = values
        rows[np.isinf(rows)] = np.nan
        return rows


def _interpolate(
    samples: NDArray[np.float32], positions: NDArray[np.float64]
) -> NDArray[np.float64]:
    """A quintic spline through the samples; unknown beside any sample that is."""
    from scipy.ndimage import map_coordinates

    first = max(int(positions[0]) - _SPLINE_REACH, 0)
    samples = samples[first : int(positions[-1]) + _SPLINE_REACH]
    positions = np.minimum(positions - first, len(samples) - 1).round(6)
    index = np.arange(len(samples))
    columns = []
    for column in samples.T:
        known = np.isfinite(column)
        values = np.full(len(positions), np.nan)
        if known.any():
            bridged = np.interp(index, index[known], column[known])
            values = map_coordinates(bridged, [positions], order=5, mode="nearest")
            values[np.interp(positions, index, known) < 1] = np.nan
        columns.append(values)
    return np.column_stack(columns)
