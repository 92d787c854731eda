"""A recording as review's source, with what an analysis finds in it."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, timedelta

import msgpack
import numpy as np
from numpy.typing import NDArray

from streaming.errors import InputError
from streaming.messages import Block, Event, Message
from streaming.recordings import Channel, Recording
from streaming.recordings.annotations import MAX_ANNOTATIONS, read_annotations
from streaming.recordings.journal import Annotated, Note
from streaming.recordings.journal.source import Fields, Progress
from streaming.review.index import Bed, Index, Series, StaleError
from streaming.review.indexer import Indexer
from streaming.review.source import FLUSH_BYTES, Source
from streaming.wire import encode

MAX_OTHERS = 128
_CLOCK = 1e9
_NAME = "file"
"""Of its bed, device and run, as the pipeline has them."""

Analysis = Callable[[Callable[[Message], None]], Iterator[float]]
"""Sends its messages to a sink, and yields the seconds done."""


@dataclass(frozen=True)
class Signal:
    name: str
    channels: Sequence[Channel]
    unit: str
    rate_hz: float
    factors: Sequence[float]
    """For each channel, what brings it to `unit`."""


class FileSource(Source):
    """The channels that are in none of `signals` are shown too, as they are."""

    is_journal = False

    def __init__(
        self, recording: Recording, signals: Sequence[Signal], analysis: Analysis, recipe: str
    ) -> None:
        self.path = recording.path
        self.is_zoned = bool(recording.began and recording.began.tzinfo)
        self.began = began = recording.began
        if began:
            self.began_s = began.replace(tzinfo=began.tzinfo or UTC).timestamp()
        self._recording = recording
        self._analysis = analysis
        self._lock = threading.Lock()
        self._analysed_channels = {channel for signal in signals for channel in signal.channels}
        # --rate corrects the file's clock, and so that of every channel.
        self._speed = signals[0].rate_hz / signals[0].channels[0].rate_hz
        others = [
            Signal(f"channel {c.number}", [c], c.unit, c.rate_hz * self._speed, [1.0])
            for c in recording.channels
            if c not in self._analysed_channels and _is_signal(recording, c)
        ]
        if len(others) > MAX_OTHERS:
            recording.remark(f"only the first {MAX_OTHERS} of its other channels are shown")
        self._signals = [*signals, *others[:MAX_OTHERS]]
        self._rates_hz = dict(
            sorted(
                ((channel, s.rate_hz) for s in self._signals for channel in s.channels),
                key=lambda pair: pair[0].number,
            )
        )
        self._duration_s = max(s.channels[0].length / s.rate_hz for s in self._signals)
        # A WFDB record is several files, and an Empatica session a folder.
        parts = self.path.iterdir() if self.path.is_dir() else self.path.parent.iterdir()
        own = [p for p in parts if self.path.is_dir() or p.name.startswith(self.path.stem)]
        stamps = sorted(
            (p.name, p.stat().st_size, p.stat().st_mtime_ns) for p in own if p.is_file()
        )
        self.recipe = repr((recipe, self._signals, stamps))

    def catch_up(self, index: Index) -> Iterator[float]:
        if index.notes.get("is_whole"):
            return
        if index.beds:
            raise StaleError("its analysis was cut short")
        index.beds.append(Bed(0, _NAME, ""))
        indexer = Indexer(index, index.beds[0])

        def take(message: Message) -> None:
            if isinstance(message, Event) and message.name == "gap":
                stop_s = message.t + message.details["duration_s"]
                indexer.mark("gap", message.t, stop_s, message.details["signal"], _NAME)
            elif not isinstance(message, Block):
                indexer.take(msgpack.unpackb(encode(message)))

        step_s = FLUSH_BYTES / sum(8 * s.rate_hz * len(s.channels) for s in self._signals)
        read_s = 0.0
        for done_s in self._analysed(take):
            while read_s < done_s:
                start_s, read_s = read_s, min(read_s + step_s, done_s)
                for block in self._blocks(self._signals, start_s, read_s):
                    indexer.take(block)
                indexer.flush()
                indexer.bed.last_s = read_s
                index.commit()
                yield read_s / self._duration_s
        indexer.flush()
        self._take_annotations(index, indexer)
        indexer.bed.first_s, indexer.bed.last_s = 0.0, self._duration_s
        index.notes["is_whole"] = True
        index.commit()

    def blocks(
        self, index: Index, bed: Bed, wanted: Sequence[Series], from_s: float, to_s: float
    ) -> Iterator[Fields]:
        names = {series.name for series in wanted}
        return self._blocks([s for s in self._signals if s.name in names], from_s, to_s)

    def excerpt(
        self, index: Index, bed: Bed, from_s: float, to_s: float
    ) -> Callable[[Progress], Annotated]:
        from_s, to_s = max(from_s, 0), min(to_s, self._duration_s)
        if to_s <= from_s:
            raise InputError("the file has no samples in that span")
        # On a sample of the fastest channel, so that the beats keep their places.
        fastest_hz = max(self._rates_hz.values())
        from_s = math.floor(from_s * fastest_hz) / fastest_hz
        notes = sorted(self._notes(index, bed, from_s, to_s), key=lambda note: note.time_s)
        return lambda _: _Excerpt(self, self._rates_hz, from_s, to_s, notes)

    def remarks(self, index: Index) -> Sequence[str]:
        return [*self._recording.remarks, *index.notes.get("remarks", [])]

    def read(self, channels: Sequence[Channel], start: int, stop: int) -> NDArray[np.float64]:
        """A fault in a channel that is only shown costs no more than that stretch of it."""
        with self._lock:
            try:
                return self._recording.read(channels, start, stop)
            except InputError:
                if channels[0] in self._analysed_channels:
                    raise
                self._recording.remark(f"part of {channels[0].name!r} cannot be read")
                return np.full((max(min(stop, channels[0].length) - start, 0), 1), np.nan)

    def _take_annotations(self, index: Index, indexer: Indexer) -> None:
        with self._lock:
            found = read_annotations(self._recording, self._duration_s, self._speed)
        if len(found) == MAX_ANNOTATIONS:
            index.notes["remarks"] = [f"only its first {MAX_ANNOTATIONS} annotations are shown"]
        for start_s, stop_s, text, is_routine in found:
            if is_routine:
                indexer.mark("routine", start_s, stop_s, text, _NAME)
            else:
                indexer.mark("note", start_s, stop_s, "note", _NAME, text)

    def _analysed(self, sink: Callable[[Message], None]) -> Iterator[float]:
        steps = self._analysis(sink)
        while True:
            with self._lock:
                done_s = next(steps, None)
            if done_s is None:
                break
            yield done_s
        yield self._duration_s

    def _blocks(self, signals: Sequence[Signal], from_s: float, to_s: float) -> Iterator[Fields]:
        for signal in signals:
            start, stop = (max(round(s * signal.rate_hz), 0) for s in (from_s, to_s))
            if len(values := self.read(signal.channels, start, stop)):
                yield dict.fromkeys(("bed", "device", "run"), _NAME) | {
                    "kind": "raw",
                    "t": start / signal.rate_hz,
                    "signal": signal.name,
                    "rate": signal.rate_hz,
                    "channels": [channel.name for channel in signal.channels],
                    "unit": signal.unit,
                    "data": np.clip(values * signal.factors, -1e30, 1e30).astype("<f4").tobytes(),
                }

    def _notes(self, index: Index, bed: Bed, from_s: float, to_s: float) -> Iterator[Note]:
        """Worded as those of a journal's export."""
        firsts = {
            signal.name: [*self._rates_hz].index(signal.channels[0]) for signal in self._signals
        }
        for series in bed.series:
            for time_s, label in index.database.execute(
                "SELECT t, label FROM beats WHERE series = ? AND t >= ? AND t < ?",
                (series.id, from_s, to_s),
            ):
                text = f"beat {series.name} {label or ''}".rstrip()
                channel = firsts.get(series.name, firsts.get("abdominal", 0))
                yield Note(time_s - from_s, None, text, channel, series.name, label)
        for kind, start_s, stop_s, name, text in index.database.execute(
            "SELECT kind, max(t, ?1), min(coalesce(stop_s, ?2), ?2), name, text FROM marks"
            " WHERE kind != 'beat' AND t < ?2 AND coalesce(stop_s, ?2) >= ?1",
            (from_s, to_s),
        ):
            words = (kind if kind in ("alarm", "gap") else "", name, text)
            title = " ".join(filter(None, words))
            yield Note(start_s - from_s, stop_s - start_s, title, firsts.get(name, 0), None, None)


def _is_signal(recording: Recording, channel: Channel) -> bool:
    """A table's column may hold words, or a clock."""
    try:
        first = recording.read([channel], 0, 16)
    except InputError:
        return False
    return len(first) > 0 and not (np.abs(first) > _CLOCK).any()


class _Excerpt(Annotated):
    """A file's signals over a span, in the file's own units.

    The formats take rates in hundredths of a hertz. At any other, the nearest sample stands in.
    """

    def __init__(
        self,
        source: FileSource,
        rates_hz: dict[Channel, float],
        from_s: float,
        to_s: float,
        notes: Sequence[Note],
    ) -> None:
        self._source, self._notes, self._from_s = source, notes, from_s
        self._originals = list(rates_hz.items())
        self.bed, self.devices = _NAME, [_NAME] * len(rates_hz)
        self.began = source.began and source.began + timedelta(seconds=from_s)
        cut = []
        for number, (channel, exact_hz) in enumerate(self._originals, start=1):
            rate_hz = max(round(exact_hz, 2), 0.01)
            length = math.ceil((to_s - from_s) * rate_hz)
            cut.append(replace(channel, number=number, rate_hz=rate_hz, length=length))
        super().__init__(source.path, cut)

    def notes(self) -> Iterator[Note]:
        return iter(self._notes)

    def _fill(self, samples: NDArray[np.float64], channels: Sequence[Channel], start: int) -> None:
        times_s = self._from_s + (start + np.arange(len(samples))) / channels[0].rate_hz
        for column, channel in enumerate(channels):
            original, rate_hz = self._originals[channel.number - 1]
            rows = np.floor(times_s * rate_hz + 0.501).astype(np.int64)
            rows = rows[rows < original.length]
            if len(rows):
                found = self._source.read([original], int(rows[0]), int(rows[-1]) + 1)
                samples[: len(rows), column] = found[rows - rows[0], 0]
