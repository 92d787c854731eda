"""The journal is read once, into a scratch file, so the gateway can go on writing and deleting."""

import logging
import re
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streaming.errors import InputError
from streaming.recordings.journal import collector, track
from streaming.recordings.journal.source import Messages, Progress, Selection, Source
from streaming.recordings.kinds import PREFIXES
from streaming.recordings.recording import MAX_SPAN_S, Channel, Recording, label, reading
from streaming.recordings.scratch import scratch_database

RAGGED_S = 2.0
"""Signals come in frames of their own, so they start and end up to this far apart with no loss."""

log = logging.getLogger(__name__)


class Note(NamedTuple):
    time_s: float
    duration_s: float | None
    text: str
    channel: int
    """The first channel of the signal that it is about, from 0."""
    source: str | None
    """Of a beat."""
    label: str | None


class Annotated(Recording):
    """A recording that can be exported."""

    bed: str
    devices: list[str]
    """Each channel's."""

    @abstractmethod
    def notes(self) -> Iterator[Note]:
        """Beats, gaps, changes of rate, other events, alarms and notes, in order of time."""


class JournalRecording(Annotated):
    def __init__(
        self,
        path: Path,
        selection: Selection,
        aligned: bool = False,
        progress: Progress = lambda _: None,
        source: Messages | None = None,
    ) -> None:
        """With `aligned`, every signal is resampled onto the gateway's clock.

        A `source` that knows where the selection lies spares the search for it.
        """
        self._database = scratch_database(self, track.SCHEMA + collector.SCHEMA)
        with reading(path):
            path.stat()
            source = source or Source(path, selection)
            found = collector.Collector(self._database, source.selection, aligned)
            for message in source.messages(progress):
                found.take(message)
            if not found.tracks:
                raise InputError(f"{path}: no samples of that bed and time. {source.contents()}")
            zero_s = min(one.first_s for one in found.tracks.values())
            self.duration_s = max(one.end_s for one in found.tracks.values()) - zero_s
            if self.duration_s > MAX_SPAN_S:
                raise InputError(
                    f"{path}: spans over a year; choose with --start and --stop."
                    f" {source.contents()}"
                )
            self._finish(found, zero_s)
        if source.shift_s:
            log.warning(
                "%s: the gateway's clock was set while it ran. What that run recorded before is "
                "dated by the later clock, up to %+.0f s from its own; earlier runs keep theirs",
                *(path, source.shift_s),
            )
        self.bed = source.selection.bed or ""
        self.start_s = found.origin_s + zero_s
        """Unix seconds."""
        self.began = datetime.fromtimestamp(self.start_s, UTC)
        self.counts = found.counts
        """Of the notes, by their first word."""
        self.drift_s = found.drift_s
        self.devices = []
        ecgs = (one.number for (_, signal), one in found.tracks.items() if signal == "ecg")
        self._timekeeper = next(ecgs, 0)
        self._columns: list[tuple[track.Track, int]] = []
        super().__init__(path, list(self._channels(found)))

    def _finish(self, found: collector.Collector, zero_s: float) -> None:
        """Start each track on a row of its own rate, and count the notes from row 0."""
        for (device, signal), one in found.tracks.items():
            one.flush()
            one.zero_s = zero_s
            one.zero_s = one.first_s - one.row(one.first_s) / one.top_rate_hz
            end_s = one.zero_s + self.duration_s
            for start_s, stop_s in ((one.zero_s, one.first_s), (one.end_s, end_s)):
                if one.row(stop_s) > one.row(start_s):
                    word = "gap" if stop_s - start_s > RAGGED_S else "padding"
                    found.add_note(start_s, stop_s - start_s, f"{word} {signal} ({device})", one)
        zeros_s = [(one.zero_s, one.number) for one in found.tracks.values()]
        self._database.executemany(
            "UPDATE notes SET time_s = max(time_s - ?, 0) WHERE track IS ?",
            [*zeros_s, (zero_s, None)],
        )

    def _channels(self, found: collector.Collector) -> Iterator[Channel]:
        seen: Counter[str] = Counter()
        for (device, signal), one in found.tracks.items():
            seen[signal] += 1
            prefix = PREFIXES.get(signal, signal) + f"#{seen[signal]}" * (seen[signal] > 1)
            length = max(round(self.duration_s * one.top_rate_hz), one.row(one.end_s))
            for (name, unit, _), column in one.columns.items():
                self._columns.append((one, column))
                self.devices.append(label(device))
                name = label(f"{prefix} {name}")
                yield Channel(len(self._columns), name, label(unit), one.top_rate_hz, length)

    def notes(self) -> Iterator[Note]:
        firsts = {one.number: at for at, (one, column) in enumerate(self._columns) if not column}
        for time_s, duration_s, text, number, *beat in self._database.execute(
            "SELECT * FROM notes ORDER BY time_s, rowid"
        ):
            yield Note(time_s, duration_s, text, firsts.get(number, 0), *beat)

    def annotations(self) -> Iterator[tuple[float, float, str]]:
        """The operators' notes. All else was found by the gateway."""
        query = "SELECT time_s, text FROM notes WHERE text GLOB 'note *' ORDER BY time_s, rowid"
        for time_s, text in self._database.execute(query):
            # It ends with its device, unless it came before the first sample.
            yield time_s, 0.0, re.sub(r"^note | \([-\w]+\)$", "", text)

    def clock(self) -> Iterator[tuple[float, datetime]]:
        yield from super().clock()
        query = "SELECT time_s, text FROM notes WHERE track = ? AND text GLOB 'clock *' ORDER BY 1"
        for time_s, text in self._database.execute(query, [self._timekeeper]):
            if found := re.search(r"\d{4}-\S+Z", text):
                yield time_s, datetime.fromisoformat(found[0])

    def _fill(self, samples: NDArray[np.float64], channels: Sequence[Channel], start: int) -> None:
        places = [self._columns[channel.number - 1] for channel in channels]
        rows = {one: one.read(start, start + len(samples)) for one in {one for one, _ in places}}
        for at, (one, column) in enumerate(places):
            samples[:, at] = rows[one][:, column]
