"""A series summed up at every scale, so that any span is read from a few tiles.

A cell has figures by channels. A wave's figures are its least and greatest value. A vital adds
the sum of its values, how many there were, and how many messages, with a value or without.
"""

import math
import sqlite3
from collections.abc import Iterator

import numpy as np
import zstandard
from numpy.typing import NDArray

from streaming.review.index import Series, StaleError

FACTOR = 16
WIDTHS_S = [FACTOR**power / FACTOR for power in range(6)]
"""Of a cell, by level."""
TILE_CELLS = 512

_MERGES: tuple[np.ufunc, ...] = (np.fmin, np.fmax, np.add, np.add, np.add)
_EMPTY = np.array([np.nan, np.nan, 0, 0, 0], np.float32)

Cells = NDArray[np.float32]
Numbers = NDArray[np.int64]


class Pyramid:
    def __init__(self, database: sqlite3.Connection, series: Series) -> None:
        self._database = database
        self._id = series.id
        is_wave = series.kind == "raw"
        self._levels = range(0 if is_wave else 1, len(WIDTHS_S))
        self._shape = (2, len(series.channels)) if is_wave else (5, 1)

    def add(self, numbers: Numbers, cells: Cells) -> None:
        """`numbers` ascend, and count cells of the finest level from time 0."""
        packer = zstandard.ZstdCompressor(level=1, write_checksum=True)
        for level in self._levels:
            numbers, cells = _gather(numbers, cells)
            edges = _starts(numbers // TILE_CELLS)[1:]
            for own, part in zip(np.split(numbers, edges), np.split(cells, edges), strict=True):
                number, rows = int(own[0]) // TILE_CELLS, own % TILE_CELLS
                _, tile = next(self._tiles(level, number, number), (0, self._blank(TILE_CELLS)))
                tile[rows] = _merge(tile[rows], part)
                row = (self._id, level, number, packer.compress(tile.astype("<f4").tobytes()))
                self._database.execute("REPLACE INTO tiles VALUES (?, ?, ?, ?)", row)
            numbers = numbers // FACTOR

    def read(self, from_s: float, to_s: float, columns: int) -> tuple[float, float, Cells]:
        """The first cell's start, the cells' width, and up to about twice `columns` of them."""
        wanted_s = (to_s - from_s) / columns
        fine = [level for level in self._levels if WIDTHS_S[level] <= wanted_s]
        level = max(fine, default=self._levels[0])
        group = min(max(int(wanted_s / WIDTHS_S[level]), 1), FACTOR)
        width_s = group * WIDTHS_S[level]
        first, last = math.floor(from_s / width_s), math.floor(to_s / width_s)
        start, stop = first * group, (last + 1) * group
        cells = self._blank(stop - start)
        for number, tile in self._tiles(level, start // TILE_CELLS, (stop - 1) // TILE_CELLS):
            at = number * TILE_CELLS - start
            cells[max(at, 0) : at + TILE_CELLS] = tile[max(-at, 0) : stop - start - at]
        for offset in range(1, group):
            _merge(cells[::group], cells[offset::group])
        return first * width_s, width_s, cells[::group]

    def forget(self, before_s: float) -> None:
        for level in self._levels:
            self._database.execute(
                "DELETE FROM tiles WHERE series = ? AND level = ? AND number < ?",
                (self._id, level, before_s // WIDTHS_S[level] // TILE_CELLS),
            )

    def _blank(self, count: int) -> Cells:
        return np.broadcast_to(_EMPTY[: self._shape[0], None], (count, *self._shape)).copy()

    def _tiles(self, level: int, first: int, last: int) -> Iterator[tuple[int, Cells]]:
        for number, packed in self._database.execute(
            "SELECT number, cells FROM tiles"
            " WHERE series = ? AND level = ? AND number BETWEEN ? AND ?",
            (self._id, level, first, last),
        ):
            try:
                values = np.frombuffer(bytearray(zstandard.decompress(packed)), "<f4")
                tile = values.reshape(TILE_CELLS, *self._shape)
            except (zstandard.ZstdError, TypeError, ValueError) as error:
                raise StaleError("a tile is damaged") from error
            yield number, tile


def _merge(cells: Cells, others: Cells) -> Cells:
    """In place."""
    for at, merge in enumerate(_MERGES[: cells.shape[1]]):
        merge(cells[:, at], others[:, at], out=cells[:, at])
    return cells


def _starts(numbers: Numbers) -> Numbers:
    return np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 1))


def _gather(numbers: Numbers, cells: Cells) -> tuple[Numbers, Cells]:
    """Merge the cells that have one number."""
    starts = _starts(numbers)
    if len(starts) == len(numbers):
        return numbers, cells
    merges = enumerate(_MERGES[: cells.shape[1]])
    return numbers[starts], np.stack([m.reduceat(cells[:, at], starts) for at, m in merges], axis=1)
