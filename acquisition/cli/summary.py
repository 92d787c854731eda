"""A recording's results in a few lines."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

from acquisition.frames import SignalInfo
from streaming.messages import Beat, Event, Message, Vital


@dataclass
class _Spread:
    unit: str = ""
    seconds: int = 0
    known: int = 0
    total: float = 0.0
    least: float = math.inf
    most: float = -math.inf

    def add(self, vital: Vital) -> None:
        self.unit = vital.unit
        self.seconds += 1
        if vital.value is not None:
            self.known += 1
            self.total += vital.value
            self.least, self.most = min(self.least, vital.value), max(self.most, vital.value)

    def __str__(self) -> str:
        if not self.known:
            return "no trustworthy value"
        return (
            f"mean {self.total / self.known:.1f} {self.unit}, from {self.least:.1f} to "
            f"{self.most:.1f}, known {100 * self.known // self.seconds} % of the time"
        )


class Summary:
    def __init__(self, signals: Sequence[SignalInfo], duration_s: float) -> None:
        self._signals = signals
        self._duration_s = duration_s
        self._beats: Counter[str] = Counter()
        self._events: Counter[str] = Counter()
        self._vitals: defaultdict[str, _Spread] = defaultdict(_Spread)

    def take(self, message: Message) -> None:
        match message:
            case Beat():
                self._beats[message.source] += 1
            case Vital():
                self._vitals[message.name].add(message)
            case Event():
                self._events[message.name] += 1

    def __str__(self) -> str:
        rows = list(self._rows())
        width = max(len(name) for name, _ in rows)
        return "\n".join(f"{name:<{width}}  {value}" for name, value in rows)

    def _rows(self) -> Iterator[tuple[str, object]]:
        yield "duration", timedelta(seconds=round(self._duration_s))
        for info in self._signals:
            yield info.kind, f"{', '.join(info.channels)} at {info.rate_hz:g} Hz"
        for source, count in self._beats.items():
            yield f"{source} beats", count
        yield from self._vitals.items()
        for name, count in self._events.items():
            yield f"{name} events", count
