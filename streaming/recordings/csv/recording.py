"""A table's columns as channels, each on an even grid."""

import bisect
import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streaming.errors import InputError
from streaming.recordings.csv import cells, headings
from streaming.recordings.csv.layout import Layout
from streaming.recordings.csv.stamps import Array, TimeError
from streaming.recordings.csv.table import Table, has_clock
from streaming.recordings.csv.timing import MAX_ERROR, Grid, fit, round_rate
from streaming.recordings.recording import ASK_FOR_RATE, MAX_SPAN_S, Channel, Recording, name_key

_FEWEST_FOR_OWN_RATE = 10
_LONGEST_PLAIN_STEP = 0.2  # Beyond this, times without a unit are hardly seconds.
_NOTABLE_SWAY = 0.03
_UNIX_S = (1e9, 4e9)


class _Series:
    """Which sample each of a column's rows is."""

    def __init__(self, table: Table, column: int, grid: Grid, skips_empty: bool) -> None:
        self.grid = grid
        self.length = 0
        self._table, self._column, self._skips_empty = table, column, skips_empty
        self._starts: list[tuple[int, int]] = []  # Each chunk's first sample, and its number.
        last: float | None = None
        for chunk in range(table.chunks):
            times, _ = self._part(chunk)
            if len(times):
                step = times[:1] - (last or 0.0)
                lead = np.rint(step / grid.period) if last is None else grid.counts(step) - 1
                first = self.length + int(lead[0])
                self._starts.append((first, chunk))
                self.length, last = first + 1 + int(grid.counts(np.diff(times)).sum()), times[-1]

    def _part(self, chunk: int) -> tuple[Array, Array]:
        times, values = self._table.part(chunk, self._column)
        kept = ~np.isnan(values) if self._skips_empty else slice(None)
        return times[kept], values[kept]

    def fill(self, samples: Array, start: int) -> None:
        low = max(bisect.bisect(self._starts, (start, math.inf)) - 1, 0)
        high = bisect.bisect(self._starts, (start + len(samples), -1))
        for first, chunk in self._starts[low:high]:
            times, values = self._part(chunk)
            rows = np.append(0, self.grid.counts(np.diff(times))).cumsum() + (first - start)
            wanted = (rows >= 0) & (rows < len(samples))
            samples[rows[wanted].astype(np.int64)] = values[wanted]


class CsvRecording(Recording):
    """A channel's number is its column's, with the time column counted."""

    def __init__(self, path: Path, rate_hz: float | None = None) -> None:
        """`rate_hz` overrides the rate of the fastest column."""
        if rate_hz is not None and not 0 < rate_hz < math.inf:
            raise InputError(f"the rate must be above 0 Hz, not {rate_hz:g}")
        self.path = path
        layout = Layout(path)
        stated = layout.stated
        self.title, self.worn = stated.title, stated.worn
        rate_hz = rate_hz or stated.rate_hz
        self._table = table = self._parse(layout, rate_hz)
        rows = fit(table.times) if table.is_timed else Grid(1, 1)
        self._series = {
            at: self._place(at, rows, rate_hz)
            for at, column in enumerate(table.layout.columns)
            if at != table.time_column and at not in table.faults
        }
        if not self._series:
            raise InputError(f"{path}: {next(iter(table.faults.values()))}")
        fastest = min((series.grid for series in self._series.values()), key=lambda g: g.period)
        period = fastest.period
        if rate_hz is None and fastest.error > MAX_ERROR:
            rate_hz = table.layout.rate_hz
            if rate_hz is None:
                raise InputError(
                    f"{path}: its times are too coarse to tell the rate; {ASK_FOR_RATE}"
                )
        unit_s = self._unit_s(period if table.is_timed else 1, rate_hz)
        super().__init__(path, list(self._channels(unit_s)))
        self.began = self._began(period)
        if fastest.sway is not None and rate_hz is None:
            self.remark("its times are uneven; taking the samples as even, at their mean rate")
            if fastest.sway > _NOTABLE_SWAY:
                self.warn(f"in parts, its rate is up to {fastest.sway:.0%} from the mean")

    def _began(self, period: float) -> datetime | None:
        table = self._table
        start_s = table.layout.stated.start_s
        start_s = start_s or table.stamps.first * (self._stated_unit_s(period) or 0)
        if not _UNIX_S[0] < start_s < _UNIX_S[1]:
            return None
        began, column = datetime.fromtimestamp(start_s, UTC), table.time_column
        is_local = column is not None and cells.lacks_zone(table.layout.columns[column].sample[0])
        return began.replace(tzinfo=None) if is_local else began

    def _parse(self, layout: Layout, rate_hz: float | None) -> Table:
        try:
            table = Table(self.path, layout)
        except TimeError as error:
            if not (rate_hz or layout.rate_hz):
                raise InputError(f"{self.path}: {error}, or {ASK_FOR_RATE} to ignore it") from None
            self.warn(f"counting its rows and ignoring their times: {str(error).split(';')[0]}")
            return Table(self.path, layout, ignore_times=True)
        for warning in table.stamps.warnings():
            self.warn(warning)
        return table

    def _place(self, at: int, rows: Grid | None, rate_hz: float | None) -> _Series:
        """A column that fills only some rows, at even times, has a rate of its own."""
        table = self._table
        filled = sum(map(len, table.times(at)))
        if _FEWEST_FOR_OWN_RATE <= filled < table.rows:
            own = fit(partial(table.times, at))
            if own and own.is_exact:
                return _Series(table, at, own, skips_empty=True)
        if rows is None and filled < _FEWEST_FOR_OWN_RATE <= table.rows:
            table.faults[at] = f"column {at + 1} has hardly any values"
        elif rows is None and not (rate_hz or table.layout.rate_hz):
            raise InputError(
                f"{self.path}: the times in column {(table.time_column or 0) + 1} fit no single"
                f" rate{self._mean_rate()}; split the file where the rate changes, or"
                f" {ASK_FOR_RATE} to ignore them"
            )
        elif rows is None:
            self.warn("counting its rows and ignoring their times, which fit no single rate")
        even = Grid(table.span / max(table.rows - 1, 1) or 1, math.inf, is_exact=False)
        return _Series(table, at, rows or even, skips_empty=False)

    def _mean_rate(self) -> str:
        period = self._table.span / max(self._table.rows - 1, 1)
        unit_s = self._stated_unit_s(period) or headings.SECONDS.get(self._likely_unit(period))
        return f" (their mean is {1 / (period * unit_s):.4g} Hz)" if unit_s and period else ""

    def _unit_s(self, period: float, rate_hz: float | None) -> float:
        """The seconds in one unit of the times."""
        table, stated_s = self._table, self._stated_unit_s(period)
        if rate_hz is not None and stated_s and abs(rate_hz * period * stated_s - 1) > 0.01:
            own_hz = 1 / (period * stated_s)
            self.warn(f"its times say {own_hz:.5g} Hz; using {rate_hz:g} Hz")
        if rate_hz is None and stated_s:
            return stated_s
        if rate_hz := rate_hz or table.layout.rate_hz:
            return 1 / (rate_hz * period)
        if table.time_column is None:
            raise InputError(f"{self.path}: it has no time column; {ASK_FOR_RATE}")
        if unit := self._likely_unit(period):
            self.warn(f"taking column {table.time_column + 1}, which states no unit, as {unit}")
            return headings.SECONDS[unit]
        raise InputError(
            f"{self.path}: column {table.time_column + 1} rises by {period:.4g} a row, in no stated"
            f" unit; head it 'time [ms]' or 'time [s]', or {ASK_FOR_RATE}"
        )

    def _likely_unit(self, period: float) -> str:
        if headings.is_counter(self._table.layout.columns[self._table.time_column or 0].name):
            return ""
        return headings.likely_unit(period)

    def _stated_unit_s(self, period: float) -> float | None:
        table = self._table
        if table.time_column is None or not table.is_timed:
            return None
        column = table.layout.columns[table.time_column]
        if has_clock(column):
            return 1.0
        if column.unit:
            return headings.SECONDS.get(column.unit.lower())
        for unit_s in (1, 1e-3, 1e-6, 1e-9):
            if (
                _UNIX_S[0] < table.stamps.first * unit_s < _UNIX_S[1]
                and 1e-5 < period * unit_s <= 1
            ):
                return unit_s  # Unix time.
        return 1.0 if 1e-5 < period <= _LONGEST_PLAIN_STEP + 1e-6 else None

    def _channels(self, unit_s: float) -> Iterator[Channel]:
        table = self._table
        fastest = min(self._series.values(), key=lambda series: series.grid.period)
        spans = [series.length * series.grid.period for series in self._series.values()]
        if fastest.grid.is_exact:  # The last rows may be empty.
            spans.append(table.span + (not table.is_timed))
        span_s = max(spans) * unit_s
        if span_s > MAX_SPAN_S:
            raise InputError(f"{self.path}: its rows span more than a year; check their times")
        top_hz = round_rate(1 / (fastest.grid.period * unit_s), fastest.grid.error)
        for at, column in enumerate(table.layout.columns):
            if at != table.time_column and (column.heading or column.sample or at == 0):
                grid = self._series.get(at, fastest).grid
                rate_hz = round_rate(1 / (grid.period * unit_s), grid.error)
                if abs(rate_hz / top_hz - 1) <= grid.error + fastest.grid.error + 1e-9:
                    rate_hz = top_hz
                length = max(
                    round(span_s / unit_s / grid.period), self._series.get(at, fastest).length
                )
                yield Channel(at + 1, column.name, column.unit, rate_hz, length, column.heading)

    def _find(self, wanted: int | str) -> Channel:
        at = self._table.time_column
        if at is not None and name_key(str(wanted)) == str(at + 1):
            if len(self.channels) > 1:
                raise self._refusal(f"column {at + 1} is the time; numbers count all columns")
            return self.channels[0]
        return super()._find(wanted)

    def _fill(self, samples: NDArray[np.float64], channels: Sequence[Channel], start: int) -> None:
        for column, channel in enumerate(channels):
            if fault := self._table.faults.get(channel.number - 1):
                raise InputError(f"{self.path}: {fault}")
            self._series[channel.number - 1].fill(samples[:, column], start)
