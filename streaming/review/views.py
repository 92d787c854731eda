"""The answers to the page's questions. Their size depends on the screen, and not on the span."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from streaming.review.index import Bed, Index, Series
from streaming.review.indexer import KINDS, label_before
from streaming.review.pyramid import Cells, Pyramid
from streaming.review.reader import MALFORMED
from streaming.review.source import Source
from streaming.review.stretch import SETTLE_S, Samples, Stretch

CLOSE_S = 41.0
"""Up to this span the samples come from the source. Beyond it, their envelope is in the index."""
BEATS_S = 600.0
"""Up to this span every beat and every mark is sent."""
SAMPLES_PER_COLUMN = 6
LINE_COLUMN_S = 0.03
"""In narrower columns a QRS has a shape, so it is drawn as a line."""
MAX_BEATS = 6000
PAGE = 25

_MARK = "rowid, kind, t, stop_s, name, device, priority, text"
_MARK_KEYS = ("id", "kind", "t", "stop_s", "name", "device", "priority", "text", "count")

Json = dict[str, Any]


def describe_beds(index: Index) -> list[Json]:
    """A vital that never had a value is left out."""

    def finite(fields: Json) -> Json:
        return {key: value for key, value in fields.items() if value not in (math.inf, -math.inf)}

    def has_values(series: Json) -> bool:
        return bool(series["kind"] == "beat" or series["first_s"] < math.inf)

    return [
        bed | {"series": [finite(series) for series in bed["series"] if has_values(series)]}
        for bed in index.committed
        if bed["first_s"] < bed["last_s"]
    ]


class View:
    """One bed's."""

    def __init__(self, source: Source, index: Index, bed: Bed) -> None:
        self._source = source
        self._index = index
        self._bed = bed
        self._execute = index.database.execute

    def waves(
        self, ids: Sequence[int], from_s: float, to_s: float, columns: int, filtered: bool
    ) -> Json:
        wanted = self._series("raw", ids)
        if to_s - from_s > CLOSE_S:
            waves = {s.id: {"envelopes": [self._cells(s, from_s, to_s, columns)]} for s in wanted}
        else:
            found = self._stretches(wanted, from_s - SETTLE_S, to_s + SETTLE_S)
            waves = {s.id: _close_up(found[s.id], from_s, to_s, columns, filtered) for s in wanted}
        beats = {
            series.id: self._execute(
                "SELECT t, label FROM beats WHERE series = ? AND t BETWEEN ? AND ? LIMIT ?",
                (series.id, from_s - SETTLE_S, to_s + SETTLE_S, MAX_BEATS),
            ).fetchall()
            for series in self._bed.series
            if series.kind == "beat" and to_s - from_s <= BEATS_S
        }
        return {"waves": waves, "beats": beats, "marks": self._marks(from_s, to_s, columns)}

    def trends(self, ids: Sequence[int], from_s: float, to_s: float, columns: int) -> Json:
        trends = {s.id: self._cells(s, from_s, to_s, columns) for s in self._series("vital", ids)}
        return {"trends": trends, "marks": self._marks(from_s, to_s, columns)}

    def values(self, time_s: float) -> Json:
        """Each vital as it was last told, unless that was seconds ago."""
        values = {}
        for series in self._bed.series:
            if series.kind != "vital":
                continue
            cells = self._cells(series, time_s - 2, time_s, 2)
            for second, (_, _, total, known, told) in enumerate(cells["data"][:, :, 0].tolist()):
                if told:
                    label = label_before(self._index.database, series, cells["t"] + second + 1)
                    values[series.id] = {"value": total / known if known else None, "label": label}
        return {"values": values}

    def listing(self, kinds: Sequence[str], after: tuple[float, int], is_back: bool) -> Json:
        """The next marks beyond a time and a row, nearest first, and how many there are in all."""
        beyond, order = ("<", "DESC") if is_back else (">", "ASC")
        query = (
            f"SELECT {_MARK}, 1 FROM marks WHERE bed = ? AND kind = ? AND t {beyond}= ?3"
            f" AND (t, rowid) {beyond} (?3, ?4) ORDER BY t {order}, rowid {order} LIMIT {PAGE + 1}"
        )
        rows = [row for kind in kinds for row in self._execute(query, (self._bed.id, kind, *after))]
        rows.sort(key=lambda row: (row[2], row[0]), reverse=is_back)
        counts = self._execute(
            "SELECT kind, count(*) FROM marks WHERE bed = ? GROUP BY kind", [self._bed.id]
        )
        marks = [dict(zip(_MARK_KEYS, row, strict=True)) for row in rows[:PAGE]]
        return {"marks": marks, "more": len(rows) > PAGE, "counts": dict(counts)}

    def _series(self, kind: str, ids: Sequence[int]) -> list[Series]:
        return [series for series in self._bed.series if series.kind == kind and series.id in ids]

    def _cells(self, series: Series, from_s: float, to_s: float, columns: int) -> Json:
        return _cells(*Pyramid(self._index.database, series).read(from_s, to_s, columns))

    def _stretches(
        self, wanted: Sequence[Series], from_s: float, to_s: float
    ) -> defaultdict[int, list[Stretch]]:
        ids = {(s.device, s.name, s.unit, *s.channels): s.id for s in wanted}
        found = defaultdict[int, list[Stretch]](list)
        for block in self._source.blocks(self._index, self._bed, wanted, from_s, to_s):
            try:
                key = block["device"], block["signal"], block["unit"], *block["channels"]
                stretches = found[ids[key]]
                if not (stretches and stretches[-1].extend(block)):
                    stretches.append(Stretch(block))
            except MALFORMED:  # Also a block that is not wanted.
                continue
        return found

    def _marks(self, from_s: float, to_s: float, columns: int) -> list[Json]:
        """Marks of one name that fall in one column come as one, with their count."""
        return [
            dict(zip(_MARK_KEYS, row, strict=True))
            for kind in KINDS
            if kind != "routine" or to_s - from_s <= BEATS_S
            for row in self._crowds(kind, from_s, to_s, (to_s - from_s) / columns)
        ]

    def _crowds(self, kind: str, from_s: float, to_s: float, width_s: float) -> Iterator[Any]:
        earliest_s = from_s if kind in ("beat", "routine") else -math.inf
        return self._execute(
            "SELECT rowid, kind, min(t), max(coalesce(stop_s, ?1)), name, device, priority, text,"
            " count(*) FROM marks WHERE bed = ?2 AND kind = ?3 AND t BETWEEN ?4 AND ?6"
            " AND coalesce(stop_s, ?1) >= ?5 GROUP BY CAST(t / ?7 AS INT), name, device, priority",
            (self._bed.last_s, self._bed.id, kind, earliest_s, from_s, to_s, width_s),
        )


def _cells(start_s: float, width_s: float, cells: Cells) -> Json:
    return {"t": start_s, "width_s": width_s, "rows": len(cells), "data": cells}


def _close_up(
    stretches: Sequence[Stretch], from_s: float, to_s: float, columns: int, filtered: bool
) -> Json:
    """Samples as the monitor has them, or their extremes where the screen could not show them."""
    column_s = (to_s - from_s) / columns
    stretches = [one for one in stretches if one.stop_s > from_s and one.start_s < to_s]
    parts, envelopes = [], []
    for stretch in stretches:
        if stretch.rate_hz * column_s <= SAMPLES_PER_COLUMN:
            parts += stretch.parts(from_s, to_s, filtered)
        elif column_s < LINE_COLUMN_S:
            start_s, cells = stretch.envelope_of(from_s, to_s, column_s / 2, filtered)
            parts.append((start_s + column_s / 8, 4 / column_s, _as_line(cells)))
        else:
            start_s, cells = stretch.envelope_of(from_s, to_s, column_s, filtered)
            envelopes.append(_cells(start_s, column_s, cells))
    blocks = [
        {"t": start_s, "rate": rate_hz, "rows": samples.shape[1], "data": samples.T}
        for start_s, rate_hz, samples in parts
    ]
    rates_hz = sorted({float(f"{stretch.rate_hz:.3g}") for stretch in stretches})
    return {"blocks": blocks, "envelopes": envelopes, "rates_hz": rates_hz}


def _as_line(cells: Cells) -> Samples:
    """Each cell's two extremes, in the order that the slope around it suggests."""
    middles = np.pad(cells.sum(axis=1, keepdims=True), ((1, 1), (0, 0), (0, 0)), "edge")
    ordered = np.where(middles[2:] < middles[:-2], cells[:, ::-1], cells)
    return ordered.reshape(-1, cells.shape[2]).T
