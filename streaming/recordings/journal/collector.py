"""Sorts a bed's messages into tracks and notes, on a time that never steps."""

import math
import sqlite3
from collections import Counter
from collections.abc import Iterator

from streaming.recordings.journal.source import Fields, Selection, utc_text
from streaming.recordings.journal.track import Block, Track
from streaming.text import printable

SCHEMA = "CREATE TABLE notes (time_s, duration_s, text, track, source, label);"
DRIFT_S = 0.1
"""A track gets a `clock` note whenever it has moved this much further from the wall clock."""
MAX_TRACKS = 64
MAX_NOTE_BYTES = 200
MAX_WORDS_BYTES = 1000
"""An operator's note is never cut short."""

_RESTART_S = 2.0  # The gap given to a run that began, by its clock, before the last one ended.
_ENVELOPE = {"kind", "t", "run", "seq", "bed", "device", "name", "replayed", "is_dated"}
_BEAT_SIGNALS = {"fetal": "abdominal", "maternal": "abdominal"}

Key = tuple[str, str]
"""A device, and one of its signals or alarms."""


class Collector:
    def __init__(self, database: sqlite3.Connection, selection: Selection, aligned: bool) -> None:
        self.tracks: dict[Key, Track] = {}
        self.origin_s = math.nan
        """The first block's Unix time. All other times here count from it."""
        self.drift_s = 0.0
        """The furthest that a track has been from the gateway's clock."""
        self.counts: Counter[str] = Counter()
        self._database = database
        self._start_s, self._stop_s = selection.start_s, selection.stop_s
        self._aligned = aligned
        self._run: str | None = None
        self._offset_s = 0.0  # Undoes the wall clock's steps.
        self._last_step: tuple[float, float] = (0.0, 0.0)
        self._lost: dict[Key, int] = {}
        self._announced_s: dict[Key, float] = {}
        self._alarms: dict[Key, str] = {}
        self._early: dict[Key, str] = {}  # The alarms that are on before the first sample.

    def take(self, message: Fields) -> None:
        if message["run"] != self._run:
            self._begin_run(message)
        kind = message["kind"]
        if kind == "raw":
            self._take_block(message)
        elif kind == "beat":
            source, label = message["source"], message.get("label")
            text = f"beat {source} {label or ''}".rstrip()
            self._note(message, text, _BEAT_SIGNALS.get(source, source), source, label)
        elif kind == "event" and not message.get("replayed"):
            self._take_event(message)
        elif kind == "alarm" and not message.get("replayed"):
            self._take_alarm(message)

    def add_note(
        self,
        time_s: float,
        duration_s: float | None,
        text: str,
        track: Track | None,
        source: str | None = None,
        label: str | None = None,
    ) -> None:
        word = text.partition(" ")[0]
        limit = MAX_WORDS_BYTES if word == "note" else MAX_NOTE_BYTES
        text = printable(text).encode()[:limit].decode(errors="ignore")
        row = (time_s, duration_s, text, track and track.number, source, label)
        self._database.execute("INSERT INTO notes VALUES (?, ?, ?, ?, ?, ?)", row)
        self.counts[word] += 1

    def _begin_run(self, message: Fields) -> None:
        self._run = message["run"]
        self._early.clear()
        if self.tracks:
            self._lost = dict.fromkeys(self.tracks, 0)
            behind_s = max(t.due_s for t in self.tracks.values()) + self.origin_s - message["t"]
            self._offset_s = min(self._offset_s, 0.0)
            if behind_s > self._offset_s:
                self._offset_s = behind_s + _RESTART_S
        else:
            self._alarms.clear()

    def _take_block(self, message: Fields) -> None:
        wall_s, measured_hz, data = message["t"], message["rate"], message["data"]
        width = 4 * len(message["channels"])
        rows, rest = divmod(len(data), width)
        if rest or not measured_hz > 0 or not math.isfinite(wall_s):
            raise ValueError("a block of samples is malformed")
        if wall_s < self._start_s or wall_s + rows / measured_hz > self._stop_s:
            edges = ((edge_s - wall_s) * measured_hz for edge_s in (self._start_s, self._stop_s))
            first, stop = (math.ceil(min(max(edge, 0), rows) - 1e-3) for edge in edges)
            wall_s, rows = wall_s + first / measured_hz, stop - first
            data = data[first * width : stop * width]
        if not rows:
            return
        key = device, signal = message["device"], message["signal"]
        track = self.tracks.get(key) or self._new_track(key, wall_s)
        previous_hz = track.rate_hz
        rate_hz = _nominal_hz(message, previous_hz)
        time_s = wall_s - self.origin_s + self._offset_s
        block = Block(
            time_s, rows, measured_hz, rate_hz, message["channels"], message["unit"], data
        )
        start_s, gap_s = track.add(block, self._lost.pop(key, None))
        if gap_s:
            self.add_note(start_s - gap_s, gap_s, f"gap {signal} ({device})", track)
        if previous_hz not in (0, rate_hz):
            text = f"rate {signal} {previous_hz:g} to {rate_hz:g} Hz ({device})"
            self.add_note(start_s, None, text, track)
        ahead_s = start_s - (wall_s - self.origin_s)
        if abs(ahead_s - self._announced_s[key]) > DRIFT_S:
            self._announced_s[key] = ahead_s
            self.drift_s = max(self.drift_s, abs(start_s - time_s))
            self.add_note(start_s, None, f"clock {signal} {utc_text(wall_s)} ({device})", track)

    def _new_track(self, key: Key, wall_s: float) -> Track:
        if len(self.tracks) == MAX_TRACKS:
            raise ValueError(f"a bed has more than {MAX_TRACKS} signals")
        if not self.tracks:
            self.origin_s, self._offset_s = wall_s, 0.0
            for text in self._early.values():
                self.add_note(0.0, None, text, None)
        self._announced_s[key] = 0.0
        self.tracks[key] = Track(self._database, len(self.tracks), self._aligned)
        return self.tracks[key]

    def _take_event(self, message: Fields) -> None:
        name = message["name"]
        if name == "gap":
            self._lost[message["device"], message["signal"]] = message["samples"]
            return
        if name == "clock_step":
            step_s, last_s = self._last_step
            if step_s == message["step_s"] and abs(message["t"] - last_s) < 0.1:
                return  # Each device reports the same step.
            self._last_step = message["step_s"], message["t"]
            if not (message.get("is_dated") or message.get("asleep")):
                self._offset_s -= message["step_s"]
        if name == "note":
            self._take_words(message)
        elif name != "rate":  # The blocks show that, to the sample.
            details = (f"{key}={value}" for key, value in details_of(message))
            self._note(message, " ".join([name, *details]), message.get("signal"))

    def _take_words(self, message: Fields) -> None:
        """A note from before the first sample goes at the start, with its own time."""
        text = f"note {message['text']}"
        if self.tracks:
            self._note(message, text, "ecg")
        elif self._start_s <= message["t"] < self._stop_s:
            self.add_note(0.0, None, f"{text} (at {utc_text(message['t'])})", None)

    def _take_alarm(self, message: Fields) -> None:
        key, state = (message["device"], message["name"]), message["state"]
        if state == "clear" == self._alarms.get(key, "clear"):
            return
        self._alarms[key] = state
        text = f"alarm {message['name']} {state}"
        if state != "clear" and message.get("cause"):
            text += f": {message['cause']}"
        if self.tracks:
            self._note(message, text, "ecg")
        elif state == "clear":
            self._early.pop(key, None)
        else:
            self._early[key] = f"{text} ({message['device']})"

    def _note(
        self,
        message: Fields,
        text: str,
        signal: str | None,
        source: str | None = None,
        label: str | None = None,
    ) -> None:
        """Timed by the samples of `signal`, or else by any of its device's."""
        device = message["device"]
        if not self.tracks or message["t"] >= self._stop_s:
            return
        if message["t"] < self._start_s and message["kind"] != "alarm":
            return
        track = self.tracks.get((device, signal or "")) or next(
            (track for key, track in self.tracks.items() if key[0] == device), None
        )
        time_s = message["t"] - self.origin_s + self._offset_s
        time_s = track.place(time_s) if track else time_s
        self.add_note(time_s, None, f"{text} ({device})", track, source, label)


def details_of(event: Fields) -> Iterator[tuple[str, object]]:
    return ((key, value) for key, value in event.items() if key not in _ENVELOPE)


def _nominal_hz(message: Fields, previous_hz: float) -> float:
    """To 0.01 Hz, so that all signals have a whole number of samples in 100 s."""
    rate_hz: float | None = message.get("nominal_rate")
    if rate_hz == previous_hz or (not rate_hz and abs(previous_hz / message["rate"] - 1) < 0.02):
        return previous_hz
    return max(round(rate_hz or round(message["rate"]), 2), 0.01)
