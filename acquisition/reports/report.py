"""A recording's results as one HTML page that needs nothing else, made in bounded memory."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from acquisition.reports.plot import Series
from acquisition.reports.summary import Summary, elapsed, unit_of
from streaming.errors import InputError
from streaming.messages import Alarm, Beat, Event, Message, Vital, Wave
from streaming.text import printable

STRIPS = 3
STRIP_S = 10
STRIP_CHANNELS = 3
TREND_COLUMNS = 800
ROWS_PER_NAME = 50

_OPENING = '<!doctype html>\n<html lang="en"><meta name="generator" content="vitalgate">'
_HEAD = """<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2733; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2rem; border-bottom: 1px solid #ccd5dd }
table { border-collapse: collapse }
th, td { text-align: left; vertical-align: top; padding: .15rem 1.5rem .15rem 0 }
th { white-space: nowrap }
figure { margin: 1rem 0; break-inside: avoid }
figcaption { font-weight: 600 }
p, text { color: #566573; fill: #566573 }
text { font-size: 12px }
circle { fill: #c2410c }
.grid { stroke: #e2e8ee }
.band { fill: #b7d3ee }
.line { fill: none; stroke: #12599e; stroke-width: 1.3; stroke-linecap: round;
        stroke-linejoin: round }
</style>"""


def check_replaceable(path: Path) -> None:
    """An earlier report can be made again; any other file might be the only copy."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_OPENING)) not in (b"", _OPENING.encode()):
                raise InputError(f"{path}: is there, and is not a report; choose another name")


class Report:
    def __init__(self, title: str, summary: Summary, duration_s: float) -> None:
        self._title = printable(title)
        self._summary = summary
        self._duration_s = duration_s
        self._trends: dict[str, Series] = {}
        self._strips: dict[tuple[str, int], list[tuple[str, Series]]] = {}
        self._beats_s: dict[tuple[str, int], list[float]] = {}
        self._log: list[tuple[float, str, str]] = []
        self._logged: Counter[str] = Counter()
        self._raised: set[str] = set()
        self._part_s = duration_s / min(max(duration_s // (3 * STRIP_S), 1), STRIPS)

    def take(self, message: Message) -> None:
        match message:
            case Wave():
                self._take_wave(message)
            case Beat():
                key = message.source.replace("fetal", "abdominal"), self._part(message.t)
                for _, strip in self._strips.get(key, [])[:1]:
                    if strip.start_s <= message.t < strip.stop_s:
                        self._beats_s.setdefault(key, []).append(message.t)
            case Vital():
                title = f"{message.name} ({message.unit})" if unit_of(message) else message.name
                if title not in self._trends:
                    seconds = math.floor(self._duration_s) + 1
                    self._trends[title] = Series(0, seconds, min(seconds, TREND_COLUMNS))
                if message.value is not None:
                    self._trends[title].add(message.t + 1e-6, message.value)
            case Event():
                details = ", ".join(f"{key} {value}" for key, value in message.details.items())
                self._note(message.t, message.name, details)
            case Alarm() if message.state != "clear" or message.name in self._raised:
                self._raised.add(message.name)
                details = ", ".join(filter(None, (message.state, message.priority, message.cause)))
                self._note(message.t, f"{message.name} alarm", details)

    def _part(self, time_s: float) -> int:
        return int(max(time_s, 0) // self._part_s)

    def _take_wave(self, wave: Wave) -> None:
        """Each part's strip starts with its first samples from a little way in."""
        part = self._part(wave.t)
        key = wave.signal, part
        if key not in self._strips:
            settled_s = part * self._part_s + min(max(self._part_s - STRIP_S, 0), STRIP_S)
            if wave.end <= settled_s or wave.t >= self._duration_s - 1 > 0:
                return
            start_s = math.floor(max(wave.t, settled_s))
            columns = min(math.floor(STRIP_S * wave.rate * 0.99), 1700)
            unit = f" ({wave.unit})" if wave.unit else ""
            self._strips[key] = [
                (f"{wave.signal}: {name}{unit}", Series(start_s, start_s + STRIP_S, columns))
                for name in wave.channels[:STRIP_CHANNELS]
            ]
        for column, (_, strip) in enumerate(self._strips[key]):
            if wave.t < strip.stop_s:
                for time_s, value in zip(wave.times, wave.data[:, column].tolist(), strict=True):
                    strip.add(time_s, value)

    def _note(self, time_s: float, name: str, details: str) -> None:
        self._logged[name] += 1
        if self._logged[name] <= ROWS_PER_NAME:
            self._log.append((time_s, name, details))

    def html(self) -> str:
        title = escape(self._title)
        return "\n".join(
            [_OPENING, _HEAD, f"<title>{title}</title><h1>{title}</h1>", *self._body()]
        )

    def _body(self) -> Iterator[str]:
        yield "<p>Analysed by vitalgate, which is not a certified medical device."
        yield "Times count from the start of the recording.</p>"
        yield f"<h2>Summary</h2>{_table(self._summary.rows())}"
        if any(self._trends.values()):
            yield "<h2>Trends</h2><p>The line is the mean and the band the range."
            yield "Where a value could not be trusted, there is none.</p>"
            yield from (trend.svg(title) for title, trend in self._trends.items() if trend)
        if self._strips:
            yield "<h2>Filtered signals</h2><p>Dots mark beats; on abdominal leads, fetal ones.</p>"
        for key, strips in sorted(self._strips.items()):
            for title, strip in strips:
                if strip:
                    yield strip.svg(title, self._beats_s.get(key, ()))
        if self._log:
            yield "<h2>Events and alarms</h2>"
            if max(self._logged.values()) > ROWS_PER_NAME:
                yield f"<p>The first {ROWS_PER_NAME} of each name.</p>"
            yield _table((elapsed(time_s), *rest) for time_s, *rest in sorted(self._log))


def _table(rows: Iterable[Sequence[str]]) -> str:
    lines = (
        f"<tr><th>{escape(printable(first))}</th>"
        + "".join(f"<td>{escape(printable(cell))}</td>" for cell in rest)
        + "</tr>"
        for first, *rest in rows
    )
    return f"<table>{''.join(lines)}</table>"
