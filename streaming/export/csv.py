"""A table of samples and a table of annotations, in UTF-8."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from streaming.export.format import Export, Frames, start_of
from streaming.recordings.journal import Annotated


class CsvExport(Export):
    def __init__(self, path: Path) -> None:
        self.paths = [path.with_suffix(".annotations.csv"), path]

    def write(self, recording: Annotated, files: Sequence[BinaryIO]) -> Iterator[float]:
        note_file, file = files
        names = [f"{c.name} [{c.unit}]" if c.unit else c.name for c in recording.channels]
        file.write(_line(["time [s]", *map(as_text, names)]))
        frames = Frames(recording, whole_seconds=False)
        # A frame has a row for each moment at which any channel has a sample.
        phases = [np.arange(width) / width for width in frames.widths]
        moments = np.unique(np.concatenate(phases))
        places = [moments.searchsorted(phase) for phase in phases]
        end_s = max((c.length - 0.5) / c.rate_hz for c in recording.channels)
        for first, parts in frames.chunks():
            table = np.full((len(parts[0]), len(moments), len(parts)), np.nan, np.float32)
            for column, part in enumerate(parts):
                table[:, places[column], column] = part
            times_s = (first + np.arange(len(table))[:, None] + moments) / float(frames.rate_hz)
            if not np.isnan(table).all():
                rows = np.column_stack([times_s.ravel(), table.reshape(-1, len(parts))])
                file.write(_rows(rows[rows[:, 0] < end_s]))
            yield (first + len(table)) / frames.count

        note_file.write(_line(["time [s]", "duration [s]", "annotation"]))
        if start := start_of(recording):
            text = start.isoformat(timespec="milliseconds").replace("+00:00", "Z")
            note_file.write(_line(["0.000000", "", as_text(f"start {text} (bed {recording.bed})")]))
        for note in recording.notes():
            duration = f"{note.duration_s:.6f}" if note.duration_s else ""
            note_file.write(_line([f"{note.time_s:.6f}", duration, as_text(note.text)]))


def _rows(table: NDArray[np.float64]) -> bytes:
    """Nine digits keep a float32."""
    row = "%.6f" + ",%.9g" * (table.shape[1] - 1) + "\n"
    text: str = row * len(table) % tuple(table.ravel().tolist())
    return text.replace("nan", "").encode()


def as_text(text: str) -> str:
    """Nothing that a spreadsheet would run, even one that splits at semicolons."""
    text = text.replace(";", ",")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _line(cells: Iterable[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode()
