"""A recording's results in a few lines, whichever analyses ran."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from acquisition.frames import SignalInfo
from streaming.messages import Alarm, Beat, Event, Message, Vital
from streaming.text import printable

_MOST_LABELS = 32
_LABELS_SHOWN = 4


def elapsed(time_s: float) -> str:
    return str(timedelta(seconds=round(max(time_s, 0))))


def unit_of(vital: Vital) -> str:
    return "" if vital.unit == "1" else vital.unit


def _percent(part: int, whole: int) -> str:
    return f"{100 * part // whole or '<1'} %"


@dataclass
class _Spread:
    unit: str = ""
    seconds: int = 0
    known: int = 0
    total: float = 0.0
    least: float = math.inf
    most: float = -math.inf
    labels: Counter[str] = field(default_factory=Counter)

    def add(self, vital: Vital) -> None:
        self.unit = unit_of(vital)
        self.seconds += 1
        if vital.label and (vital.label in self.labels or len(self.labels) < _MOST_LABELS):
            self.labels[vital.label] += 1
        if vital.value is not None:
            self.known += 1
            self.total += vital.value
            self.least, self.most = min(self.least, vital.value), max(self.most, vital.value)

    def describe(self, duration_s: float) -> str:
        seconds = max(self.seconds, math.floor(duration_s) - 1)
        text = "no trustworthy value"
        if self.known:
            largest = max(-self.least, self.most)
            style = ".1f" if largest >= 10 else ".2f" if largest >= 0.5 else ".3f"
            mean = f"{self.total / self.known:{style}} {self.unit}".rstrip()
            text = (
                f"mean {mean}, from {self.least:{style}} to {self.most:{style}},"
                f" known {_percent(self.known, seconds)} of the time"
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

    def describe(self, duration_s: float) -> str:
        total_s = self.total_s + (0 if self.since_s is None else max(duration_s - self.since_s, 0))
        text = f"{self.count}, {'the first ' * (self.count > 1)}at {elapsed(self.first_s)}"
        return f"{text}, {total_s:.{1 if total_s >= 1 else 3}f} s in all" if total_s else text


class Summary:
    def __init__(self, signals: Sequence[SignalInfo], duration_s: float) -> None:
        self._signals = signals
        self._duration_s = duration_s
        self._beats: defaultdict[str, Counter[str | None]] = defaultdict(Counter)
        self._vitals: defaultdict[str, _Spread] = defaultdict(_Spread)
        self._events: defaultdict[str, _Episodes] = defaultdict(_Episodes)
        self._alarms: defaultdict[str, _Episodes] = defaultdict(_Episodes)

    def take(self, message: Message) -> None:
        match message:
            case Beat():
                self._beats[message.source][message.label] += 1
            case Vital():
                self._vitals[message.name].add(message)
            case Event():
                name = f"{message.details.get('signal', '')} {message.name}".lstrip()
                self._events[name].add(message.t, message.details.get("duration_s") or 0.0)
            case Alarm():
                self._alarms[message.name].follow(message)

    def __str__(self) -> str:
        rows = list(self.rows())
        width = max(len(name) for name, _ in rows)
        return "\n".join(printable(f"{name:<{width}}  {value}") for name, value in rows)

    def rows(self) -> Iterator[tuple[str, str]]:
        yield "duration", elapsed(self._duration_s)
        for info in self._signals:
            yield info.kind, f"{', '.join(info.channels)} at {info.rate_hz:g} Hz"
        for source, labels in self._beats.items():
            kinds = ", ".join(f"{count} {label}" for label, count in labels.most_common() if label)
            yield f"{source} beats", f"{labels.total()} ({kinds})" if kinds else str(labels.total())
        for name, spread in self._vitals.items():
            yield name, spread.describe(self._duration_s)
        for noun, group in (("events", self._events), ("alarms", self._alarms)):
            for name, episodes in group.items():
                if episodes.count:
                    yield f"{name} {noun}", episodes.describe(self._duration_s)
