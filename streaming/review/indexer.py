"""Sorts one bed's messages into the index."""

import math
import sqlite3
from collections import defaultdict

import numpy as np

from streaming.recordings.journal.collector import details_of
from streaming.recordings.journal.source import Fields
from streaming.review.index import Bed, Index, Series
from streaming.review.pyramid import WIDTHS_S, Pyramid
from streaming.review.stretch import Stretch, is_apart
from streaming.text import printable

MAX_SERIES = 512
MAX_CHANNELS = 64
MAX_TEXT = 400
MAX_TIME_S = 1e10
OVERLAP_S = 2.0

KINDS = ("alarm", "note", "event", "gap", "beat", "routine")
"""Of marks. A beat is a mark only if it is ectopic."""
_ROUTINE = {"rate", "journal_deleted", "pulse_class", "pulse_features", "lead_off"}
_UNITS = {"s": "s", "bpm": "bpm", "g": "g", "deg": "degrees", "db": "dB", "hz": "Hz"}
_ECTOPIC = ("ventricular", "supraventricular")


class Indexer:
    """Samples, vitals and beats are held until `flush`."""

    def __init__(self, index: Index, bed: Bed) -> None:
        self.bed = bed
        self._database = index.database
        self._series = {(s.kind, s.device, s.name, s.unit, *s.channels): s for s in bed.series}
        self._stretches: defaultdict[int, list[Stretch]] = defaultdict(list)
        self._vitals: defaultdict[int, list[float]] = defaultdict(list)
        self._beats: list[tuple[int, float, str | None]] = []
        self._labels: dict[int, str | None] = {}
        self._cut_off: dict[str, int] = {}

    def take(self, message: Fields) -> float:
        """Returns its end. A malformed message raises KeyError, TypeError or ValueError."""
        bed, kind, time_s = self.bed, message["kind"], message["t"]
        if not -MAX_TIME_S < time_s < MAX_TIME_S:
            raise ValueError("a time is out of range")
        if message["run"] != bed.run:
            self._begin_run(message["run"])
        if kind == "raw":
            time_s = self._take_block(message)
        elif kind == "vital":
            self._take_vital(message)
        elif kind == "beat":
            self._take_beat(message)
        elif message.get("replayed"):
            return float(time_s)
        elif kind == "alarm":
            self._take_alarm(message)
        elif kind == "event":
            self._take_event(message)
        elif kind == "status":
            bed.label = message.get("label") and printable(message["label"])
        if time_s > bed.last_s:
            bed.last_s = time_s
        if message["t"] < bed.first_s:
            bed.first_s = message["t"]
        return float(time_s)

    def mark(
        self,
        kind: str,
        start_s: float,
        stop_s: float | None,
        name: str,
        device: str,
        text: str = "",
        priority: str | None = None,
    ) -> int:
        """Returns its row. An alarm that is still on has no `stop_s`."""
        words = [printable(word[:MAX_TEXT]) for word in (name, device, priority or "", text)]
        row = (self.bed.id, kind, start_s, stop_s, *words)
        added = self._database.execute("INSERT INTO marks VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
        return added.lastrowid or 0

    def flush(self) -> None:
        for series in self.bed.series:
            if stretches := self._stretches.pop(series.id, None):
                parts = [stretch.envelope(WIDTHS_S[0], filtered=True) for stretch in stretches]
                numbers = np.concatenate([first + np.arange(len(part)) for first, part in parts])
                cells = np.concatenate([part for _, part in parts])
            elif readings := self._vitals.pop(series.id, None):
                times_s, values = np.reshape(readings, (-1, 2)).T
                numbers, is_known = np.floor(times_s).astype(np.int64), np.abs(values) < 1e30
                values = np.where(is_known, values, np.nan)
                figures = (values, values, np.nan_to_num(values), is_known, np.ones(len(values)))
                cells = np.column_stack(figures).astype(np.float32)[:, :, None]
            else:
                continue
            order = np.argsort(numbers, kind="stable")
            Pyramid(self._database, series).add(numbers[order], cells[order])
        self._database.executemany("REPLACE INTO beats VALUES (?, ?, ?)", self._beats)
        self._beats.clear()

    def _find(self, *key: str) -> Series:
        if (series := self._series.get(key)) is None:
            kind, device, name, unit, *channels = key
            if len(self._series) == MAX_SERIES or len(channels) > MAX_CHANNELS:
                raise ValueError(f"a bed has over {MAX_SERIES} series or {MAX_CHANNELS} channels")
            if not all(isinstance(word, str) for word in key):
                raise TypeError("a name is not text")
            number = self.bed.id * MAX_SERIES + len(self._series)
            series = self._series[key] = Series(number, kind, device, name, unit, channels)
            self.bed.series.append(series)
        return series

    def _begin_run(self, run: str) -> None:
        """Nobody knows how long an alarm went on while the gateway was off."""
        self._cut_off = dict(self.bed.alarms)
        for key in self._cut_off:
            self._end_alarm(key, self.bed.last_s)
        self.bed.run = run

    def _take_block(self, block: Fields) -> float:
        """Returns its end."""
        time_s, signal, device = block["t"], block["signal"], block["device"]
        series = self._find("raw", device, signal, block["unit"], *block["channels"])
        stretches = self._stretches[series.id]
        if not (stretches and stretches[-1].extend(block)):
            due_s = stretches[-1].stop_s if stretches else series.last_s
            stretches.append(Stretch(block))
            series.first_s = min(series.first_s, time_s)
            if time_s > series.last_s > -math.inf and is_apart(time_s, due_s, block["rate"]):
                self.mark("gap", series.last_s, time_s, signal, device)
            elif time_s < due_s - OVERLAP_S and time_s < series.last_s - OVERLAP_S:
                self._mark_overlap(series, time_s)
        stop_s = stretches[-1].stop_s
        if stop_s > series.last_s:
            series.last_s = stop_s
        return stop_s

    def _mark_overlap(self, series: Series, time_s: float) -> None:
        """Once, though every later flush finds the samples behind their series' end."""
        marked = "SELECT 1 FROM marks WHERE bed = ? AND kind = 'event' AND name = ? AND stop_s > ?"
        if not self._database.execute(marked, (self.bed.id, "overlap", time_s)).fetchone():
            text = "the gateway's clock went back, so two recordings share these times"
            self.mark("event", time_s, series.last_s, "overlap", series.device, text)

    def _take_vital(self, vital: Fields) -> None:
        series = self._find("vital", vital["device"], vital["name"], vital["unit"])
        time_s, value, label = vital["t"], vital["value"], vital.get("label")
        self._vitals[series.id] += time_s, math.nan if value is None else float(value)
        if value is not None:
            series.last_s = time_s
            if time_s < series.first_s:
                series.first_s = time_s
        if series.id not in self._labels:
            self._labels[series.id] = label_before(self._database, series, time_s)
        if self._labels[series.id] != label:
            self._labels[series.id] = label
            row = (series.id, time_s, label and printable(label[:MAX_TEXT]))
            self._database.execute("REPLACE INTO labels VALUES (?, ?, ?)", row)

    def _take_beat(self, beat: Fields) -> None:
        time_s, source, label = beat["t"], beat["source"], beat.get("label")
        if label in _ECTOPIC:
            self.mark("beat", time_s, time_s, beat["label"], beat["device"], source)
        self._beats.append(
            (self._find("beat", beat["device"], source, "").id, time_s, label and printable(label))
        )

    def _take_alarm(self, alarm: Fields) -> None:
        """An episode is one mark, with the worst that it came to."""
        time_s, name, device, priority = (alarm[k] for k in ("t", "name", "device", "priority"))
        key, cause = f"{device}/{name}", alarm.get("cause") or ""
        row = self._cut_off.pop(key, None)
        if alarm["state"] not in ("active", "acknowledged"):
            self._end_alarm(key, time_s)
        elif row and name == "device_silent":  # That one did go on while the gateway was off.
            self.bed.alarms[key] = row
            self._database.execute("UPDATE marks SET stop_s = NULL WHERE rowid = ?", [row])
        elif key not in self.bed.alarms:
            self.bed.alarms[key] = self.mark("alarm", time_s, None, name, device, cause, priority)
        elif priority in ("medium", "high"):
            self._database.execute(
                "UPDATE marks SET priority = ?1, text = ?2"
                " WHERE rowid = ?3 AND priority NOT IN (?1, 'high')",
                (priority, printable(cause[:MAX_TEXT]), self.bed.alarms[key]),
            )

    def _end_alarm(self, key: str, time_s: float) -> None:
        if row := self.bed.alarms.pop(key, None):
            self._database.execute(
                "UPDATE marks SET stop_s = max(t, ?) WHERE rowid = ?", (time_s, row)
            )

    def _take_event(self, event: Fields) -> None:
        time_s, name, device = event["t"], event["name"], event["device"]
        if name == "note":
            self.mark("note", time_s, time_s, name, device, event["text"])
        elif name != "gap":  # The blocks show those, and also the gaps that nobody reported.
            text = ", ".join(filter(None, (_phrase(*detail) for detail in details_of(event))))
            lasted_s = 0 if name == "command" else event.get("duration_s") or 0
            kind = "routine" if name in _ROUTINE else "event"
            self.mark(kind, time_s, time_s + min(MAX_TIME_S, lasted_s), name, device, text)


def label_before(database: sqlite3.Connection, series: Series, time_s: float) -> str | None:
    """A vital's label is stored only where it changes."""
    query = "SELECT label FROM labels WHERE series = ? AND t < ? ORDER BY t DESC LIMIT 1"
    return next((label for (label,) in database.execute(query, (series.id, time_s))), None)


def _phrase(key: str, value: object) -> str:
    """An event's field in words. Its duration is the mark's own."""
    stem, _, ending = key.rpartition("_")
    if key == "duration_s" or value is None or value is False:
        return ""
    if isinstance(value, list):
        value = " ".join(map(str, value)) or "none"
    if stem and ending in _UNITS:
        return f"{stem} {value} {_UNITS[ending]}"
    return key if value is True else f"{key} {value}"
