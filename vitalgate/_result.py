"""What the analyses found, as arrays."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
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

_FINDINGS = Vital, Beat, Event, Alarm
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


def keeper(messages: list[Message]) -> Callable[[Message], None]:
    """A sink that keeps the findings and not the waves."""

    def keep(message: Message) -> None:
        if isinstance(message, _FINDINGS):
            messages.append(message)

    return keep


def gather(
    messages: Iterable[Message],
    signals: Sequence[SignalInfo],
    duration_s: float,
    recording: Recording | None = None,
) -> Result:
    summary = Summary(signals, duration_s, recording)
    beats: dict[str, list[Beat]] = {i.kind: [] for i in signals if i.kind in ("ecg", "ppg")}
    vitals: defaultdict[str, list[Vital]] = defaultdict(list)
    alarms, events = [], []
    for message in messages:
        summary.take(message)
        match message:
            case Vital():
                vitals[message.name].append(message)
            case Beat():
                beats.setdefault(message.source, []).append(message)
            case Alarm():
                alarms.append(message)
            case Event():
                events.append(message)
    return Result(
        {source: Beats(_times(each), _labels(each)) for source, each in beats.items()},
        {name: _trend(each) for name, each in vitals.items()},
        alarms,
        events,
        duration_s,
        summary.notes(),
        summary.failure(),
        _summary=summary,
    )


def _trend(vitals: Sequence[Vital]) -> Trend:
    values = np.array([math.nan if v.value is None else v.value for v in vitals], np.float64)
    quality = np.array([vital.quality for vital in vitals], np.float64)
    return Trend(_times(vitals), values, quality, _labels(vitals), vitals[0].unit)


def _times(messages: Sequence[Message]) -> NDArray[np.float64]:
    return np.array([message.t for message in messages], np.float64)


def _labels(messages: Sequence[Beat | Vital]) -> NDArray[np.str_]:
    return np.array([message.label or "" for message in messages], np.str_)
