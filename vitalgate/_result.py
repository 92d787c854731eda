"""What the analyses found, as arrays."""

import math
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from acquisition.frames import SignalInfo
from acquisition.reports.summary import Summary
from streaming.errors import InputError
from streaming.messages import Alarm, Beat, Event, Message, Vital
from streaming.recordings import Recording

_ALARM_FIELDS = ("t", "name", "state", "priority", "category", "cause")


@dataclass(frozen=True, eq=False)
class Beats:
    t: NDArray[np.float64]
    """Seconds from the first sample."""
    label: NDArray[np.str_]
    """Such as "normal", or "" for a beat that has none."""

    def __len__(self) -> int:
        return len(self.t)


@dataclass(frozen=True, eq=False)
class Trend:
    """One vital over time."""

    t: NDArray[np.float64]
    """Seconds from the first sample."""
    value: NDArray[np.float64]
    """NaN where it was withheld."""
    quality: NDArray[np.float64]
    """From 0 to 1."""
    label: NDArray[np.str_]
    """A word that qualifies the value or says why there is none, or ""."""
    unit: str

    def __len__(self) -> int:
        return len(self.t)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    beats: dict[str, Beats]
    """By source, such as "ecg", "ppg" or "fetal"."""
    vitals: dict[str, Trend]
    """By name, such as "heart_rate"."""
    alarms: list[Alarm]
    """Each change of an alarm's state."""
    events: list[Event]
    duration_s: float
    notes: tuple[str, ...]
    """What was assumed, mended or left out in reading the samples."""
    failure: str | None
    """Why nothing at all was found, if so."""
    _summary: Summary = field(kw_only=True)

    def __repr__(self) -> str:
        return str(self._summary)

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        rows = (
            f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>"
            for name, text in self._summary.rows()
        )
        return f"<table>{''.join(rows)}</table>"

    def to_pandas(self, part: Literal["vitals", "beats", "alarms", "events"] = "vitals") -> Any:
        """A DataFrame indexed by `t`: a column for each vital, or a row for each of the others."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas: pip install pandas") from None
        rows: list[dict[str, Any]]
        match part:
            case "vitals":
                by_time: defaultdict[float, dict[str, Any]] = defaultdict(dict)
                for name, trend in self.vitals.items():
                    for t, value in zip(trend.t.round(3), trend.value, strict=True):
                        by_time[t][name] = value
                rows, columns = [{"t": t} | row for t, row in by_time.items()], ["t", *self.vitals]
            case "beats":
                columns = ["t", "source", "label"]
                rows = [
                    {"t": t, "source": source, "label": str(label)}
                    for source, beats in self.beats.items()
                    for t, label in zip(beats.t, beats.label, strict=True)
                ]
            case "alarms":
                columns = list(_ALARM_FIELDS)
                rows = [{name: getattr(alarm, name) for name in columns} for alarm in self.alarms]
            case "events":
                rows = [event.details | {"t": event.t, "name": event.name} for event in self.events]
                columns = list(dict.fromkeys(["t", "name", *(key for row in rows for key in row)]))
            case _:
                raise InputError(f"{part!r} is none of vitals, beats, alarms and events")
        return pandas.DataFrame(rows, columns=columns).set_index("t").sort_index(kind="stable")


class _Series:
    """Columns, since a night has a million vitals."""

    def __init__(self, unit: str = "") -> None:
        self.unit = unit
        self.numbers = array("d")
        self.labels: list[str] = []

    def beats(self) -> Beats:
        return Beats(np.array(self.numbers), np.array(self.labels, np.str_))

    def trend(self) -> Trend:
        t, value, quality = np.array(self.numbers).reshape(-1, 3).T.copy()
        return Trend(t, value, quality, np.array(self.labels, np.str_), self.unit)


class Collector:
    def __init__(
        self, signals: Sequence[SignalInfo], duration_s: float, recording: Recording | None = None
    ) -> None:
        self._duration_s = duration_s
        self._summary = Summary(signals, duration_s, recording)
        self._beats = {info.kind: _Series() for info in signals if info.kind in ("ecg", "ppg")}
        self._vitals: dict[str, _Series] = {}
        self._alarms: list[Alarm] = []
        self._events: list[Event] = []

    def take(self, message: Message) -> None:
        self._summary.take(message)
        if isinstance(message, Vital):
            if (series := self._vitals.get(message.name)) is None:
                series = self._vitals[message.name] = _Series(message.unit)
            value = math.nan if message.value is None else message.value
            series.numbers.fromlist([message.t, value, message.quality])
            series.labels.append(message.label or "")
        elif isinstance(message, Beat):
            if (series := self._beats.get(message.source)) is None:
                series = self._beats[message.source] = _Series()
            series.numbers.append(message.t)
            series.labels.append(message.label or "")
        elif isinstance(message, Alarm):
            self._alarms.append(message)
        elif isinstance(message, Event):
            self._events.append(message)

    def result(self) -> Result:
        return Result(
            {source: series.beats() for source, series in self._beats.items()},
            {name: series.trend() for name, series in self._vitals.items()},
            self._alarms,
            self._events,
            self._duration_s,
            self._summary.notes(),
            self._summary.failure(),
            _summary=self._summary,
        )
