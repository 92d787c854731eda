"""A recording's results in a few lines, whichever analyses ran."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from acquisition.frames import SignalInfo
from acquisition.reports.clock import elapsed
from acquisition.reports.span import Span
from streaming.messages import Alarm, Beat, Event, Message, Vital
from streaming.recordings import Recording
from streaming.text import printable

_MOST_LABELS = 32
_LABELS_SHOWN = 4
_SHORTEST_S = 0.5  # Less than this is a misread, rather than a recording.
_SETTLED_S = {"ecg": 8, "ppg": 8, "abdominal": 12, "accel": 2}
"""By then a clean signal has given a value."""


def unit_of(vital: Vital) -> str:
    return "" if vital.unit == "1" else vital.unit


def _percent(part: int, whole: int) -> str:
    return f"{100 * part // whole or '<1'} %"


def _lacks_axes(info: SignalInfo) -> bool:
    return info.kind == "accel" and len(info.channels) != 3


@dataclass(slots=True)
class _Spread:
    unit: str = ""
    seconds: int = 0
    known: Span = field(default_factory=Span)
    labels: Counter[str] = field(default_factory=Counter)

    def add(self, vital: Vital) -> None:
        if not self.seconds:
            self.unit = unit_of(vital)
        self.seconds += 1
        if (label := vital.label) and (label in self.labels or len(self.labels) < _MOST_LABELS):
            self.labels[label] += 1
        if vital.value is not None:
            self.known.add(vital.t, vital.value)

    def _due(self, duration_s: float) -> int:
        return max(self.seconds, math.floor(duration_s) - 1)

    def cells(self, name: str, duration_s: float) -> dict[str, float]:
        cells = {f"{name} known [%]": round(100 * self.known.count / self._due(duration_s), 1)}
        if known := self.known:
            unit = f" [{self.unit}]" if self.unit else ""
            figures = {"mean": known.mean, "min": known.least, "max": known.most}
            cells |= {f"{name} {word}{unit}": round(value, 4) for word, value in figures.items()}
        return cells

    def describe(self, duration_s: float) -> str:
        seconds = self._due(duration_s)
        text = "no trustworthy value"
        if known := self.known:
            largest = max(-known.least, known.most)
            style = ".1f" if largest >= 10 else ".2f" if largest >= 0.5 else ".3f"
            mean = f"{known.mean:{style}} {self.unit}".rstrip()
            text = (
                f"mean {mean}, from {known.least:{style}} to {known.most:{style}},"
                f" known {_percent(known.count, seconds)} of the time"
            )
        common = self.labels.most_common(_LABELS_SHOWN)
        shares = ", ".join(f"{label} {_percent(count, seconds)}" for label, count in common)
        return f"{text} ({shares})" if shares else text


@dataclass
class _Episodes:
    count: int = 0
    first_s: float = math.inf
    total_s: float = 0.0
    since_s: float | None = None
    """The start of one that has not ended."""

    def add(self, time_s: float, duration_s: float = 0.0) -> None:
        self.count += 1
        self.first_s = min(self.first_s, time_s)
        self.total_s += duration_s

    def follow(self, alarm: Alarm) -> None:
        is_on = alarm.state in ("active", "acknowledged")
        if is_on and self.since_s is None:
            self.add(alarm.t)
            self.since_s = alarm.t
        elif not is_on and self.since_s is not None:
            self.total_s += alarm.t - self.since_s
            self.since_s = None

    def lasted_s(self, duration_s: float) -> float:
        return self.total_s + (0 if self.since_s is None else max(duration_s - self.since_s, 0))

    def describe(self, duration_s: float) -> str:
        total_s = self.lasted_s(duration_s)
        text = f"{self.count}, {'the first ' * (self.count > 1)}at {elapsed(self.first_s)}"
        return f"{text}, {total_s:.{1 if total_s >= 1 else 3}f} s in all" if total_s else text


class Summary:
    def __init__(
        self, signals: Sequence[SignalInfo], duration_s: float, recording: Recording | None = None
    ) -> None:
        self._signals = signals
        self._duration_s = duration_s
        self._title = recording.title if recording else ""
        self._remarks = recording.remarks if recording else ()
        self._is_alarming = False
        self._beats: defaultdict[str, Counter[str | None]] = defaultdict(Counter)
        self._vitals: defaultdict[str, _Spread] = defaultdict(_Spread)
        self._events: defaultdict[str, _Episodes] = defaultdict(_Episodes)
        self._alarms: defaultdict[str, _Episodes] = defaultdict(_Episodes)

    def take(self, message: Message) -> None:
        if isinstance(message, Vital):
            self._vitals[message.name].add(message)
        elif isinstance(message, Beat):
            self._beats[message.source][message.label] += 1
        elif isinstance(message, Event):
            name = f"{message.details.get('signal', '')} {message.name}".lstrip()
            self._events[name].add(message.t, message.details.get("duration_s") or 0.0)
        elif isinstance(message, Alarm):
            self._alarms[message.name].follow(message)
            self._is_alarming |= message.category == "physiological"

    def failure(self) -> str | None:
        """Why nothing of use was found, if so."""
        if self._has_findings() or self._is_brief():
            return None
        return "no usable signal: " + "; ".join(map(self._why_nothing, self._signals))

    def notes(self) -> tuple[str, ...]:
        is_too_short = self._is_brief() and not self._has_findings()
        return self._remarks + (f"{self._duration_s:.2g} s is too short for vitals",) * is_too_short

    def _has_findings(self) -> bool:
        """Noise gives beats too, so they do not count."""
        measured = (s.known for name, s in self._vitals.items() if not name.endswith("quality"))
        return any(measured) or self._is_alarming

    def _is_brief(self) -> bool:
        """Whether a signal that may be sound ended before it could give a value."""
        return any(
            _SHORTEST_S <= self._duration_s < _SETTLED_S[info.kind]
            and self._state(info) != "flat"
            and not _lacks_axes(info)
            for info in self._signals
        )

    def _state(self, info: SignalInfo) -> str | None:
        labels = self._vitals.get(f"{info.kind}_quality", _Spread()).labels
        return next((label for label, _ in labels.most_common() if label != "learning"), None)

    def _why_nothing(self, info: SignalInfo) -> str:
        if _lacks_axes(info):
            return f"accel needs three axes and has {len(info.channels)}"
        if self._duration_s < _SHORTEST_S:
            return f"{info.kind} lasts only {self._duration_s:.2g} s at {info.rate_hz:g} Hz"
        state = f"is mostly {label}" if (label := self._state(info)) else "gave nothing"
        unit = "" if info.kind == "ppg" else ", its unit"
        return f"{info.kind} {state}; check its channels{unit} and its rate, {info.rate_hz:g} Hz"

    def cells(self) -> dict[str, str | float]:
        """As a row of a table."""
        row: dict[str, str | float] = {"format": self._title}
        row["duration [s]"] = round(self._duration_s, 3)
        row |= {f"{info.kind} rate [Hz]": round(info.rate_hz, 3) for info in self._signals}
        for source, labels in self._beats.items():
            row[f"{source} beats"] = labels.total()
            row |= {f"{source} beats {label}": count for label, count in labels.items() if label}
        for name, spread in self._vitals.items():
            row |= spread.cells(name, self._duration_s)
        for noun, name, episodes in self._episodes():
            row[f"{name} {noun}"] = episodes.count
            if total_s := episodes.lasted_s(self._duration_s):
                row[f"{name} {noun} [s]"] = round(total_s, 3)
        return row | {"notes": "; ".join(self.notes())}

    def __str__(self) -> str:
        rows = list(self.rows())
        width = max(len(name) for name, _ in rows)
        return "\n".join(printable(f"{name:<{width}}  {value}") for name, value in rows)

    def rows(self) -> Iterator[tuple[str, str]]:
        if self._title:
            yield "read as", self._title
        for remark in self.notes():
            yield "note", remark
        yield "duration", elapsed(self._duration_s)
        for info in self._signals:
            yield info.kind, f"{', '.join(info.channels)} at {info.rate_hz:g} Hz"
        for source, labels in self._beats.items():
            kinds = ", ".join(f"{count} {label}" for label, count in labels.most_common() if label)
            yield f"{source} beats", f"{labels.total()} ({kinds})" if kinds else str(labels.total())
        for name, spread in self._vitals.items():
            yield name, spread.describe(self._duration_s)
        for noun, name, episodes in self._episodes():
            yield f"{name} {noun}", episodes.describe(self._duration_s)

    def _episodes(self) -> Iterator[tuple[str, str, _Episodes]]:
        for noun, group in (("events", self._events), ("alarms", self._alarms)):
            yield from ((noun, name, each) for name, each in group.items() if each.count)
