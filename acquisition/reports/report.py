"""A recording's results as a page to hand to a clinician, made in bounded memory."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from acquisition.reports.clock import Clock
from acquisition.reports.findings import findings, grave_findings, hourly, readability
from acquisition.reports.page import check_replaceable, figure_tables, page, table, tag
from acquisition.reports.paper import MM_PER_S, ROW_S, draw
from acquisition.reports.plot import Series
from acquisition.reports.strips import Cutter, Strip
from acquisition.reports.summary import Summary, unit_of
from acquisition.reports.tally import Tally
from acquisition.reports.words import SIGNALS, length, title_of
from streaming.messages import Alarm, Beat, Event, Message, Vital, Wave
from streaming.monitor import MAIN_VITALS
from streaming.recordings.annotations import Annotation

__all__ = ["Report", "check_replaceable"]

TREND_COLUMNS = 800
ROWS_PER_NAME = 50
"""Of each kind of event or alarm, so many are listed, and so many grave ones get a strip."""
MAX_NOTES = 500
BEFORE_ALARM_S = 10.0
"""Each rule waits some seconds to be sure, so the onset lies well before the alarm."""
SAMPLE_AT_S = 10.0
STRIP_CHANNELS, SAMPLE_CHANNELS = 2, 12

_RATES = {"heart_rate": "ecg", "pulse_rate": "ppg", "fetal_heart_rate": "fetal"}
_FETAL_SCALE_BPM = (50, 80, 110, 160, 210)


class Report:
    def __init__(
        self,
        title: str,
        summary: Summary,
        duration_s: float,
        clock: Clock | None = None,
        notes: Sequence[Annotation] = (),
    ) -> None:
        self._title = title
        self._summary = summary
        self._duration_s = duration_s
        self._clock = clock or Clock(duration_s)
        self._notes = sorted(note for note in notes if not note.is_routine)
        self._tally = Tally(duration_s, self._clock)
        self._cutter = Cutter(duration_s)
        self._trends: dict[str, tuple[str, Series]] = {}
        self._samples: dict[str, Strip] = {}
        self._extremes: dict[tuple[str, str], Strip] = {}
        self._emergencies: list[tuple[Strip, list[Alarm]]] = []
        self._grave: Counter[str] = Counter()
        self._log: list[tuple[float, str, str]] = []
        self._logged: Counter[str] = Counter()
        self._raised: set[str] = set()

    def take(self, message: Message) -> None:
        self._tally.take(message)
        match message:
            case Wave() if message.signal in SIGNALS:
                if (signal := message.signal) not in self._samples:
                    self._samples[signal] = self._cutter.cut(
                        message.t + SAMPLE_AT_S, ROW_S, [signal]
                    )
                self._cutter.take(message)
            case Beat():
                self._cutter.take(message)
            case Vital():
                self._take_vital(message)
            case Event():
                details = ", ".join(f"{key} {value}" for key, value in message.details.items())
                self._note(message.t, message.name, details)
            case Alarm() if message.state != "clear" or message.name in self._raised:
                self._raised.add(message.name)
                details = ", ".join(filter(None, (message.state, message.priority, message.cause)))
                self._note(message.t, f"{message.name} alarm", details)
                if self._tally.take_alarm(message):
                    self._take_emergency(message)

    def html(self) -> str:
        parts = self._findings(), self._written(), self._strips(), self._course(), self._details()
        return page(self._title, (line for part in parts for line in part))

    def _take_vital(self, vital: Vital) -> None:
        if vital.name not in self._trends:
            seconds = math.floor(self._duration_s) + 1
            unit = f" ({vital.unit})" if unit_of(vital) else ""
            self._trends[vital.name] = unit, Series(0, seconds, min(seconds, TREND_COLUMNS))
        if vital.value is not None:
            self._trends[vital.name][1].add(vital.t + 1e-6, vital.value)
        if signal := _RATES.get(vital.name):
            span = self._tally.whole.vitals[vital.name]
            for word, time_s in (("Fastest", span.most_s), ("Slowest", span.least_s)):
                if time_s == vital.t:
                    if last := self._extremes.get((vital.name, word)):
                        self._cutter.drop(last)
                    # A rate is the mean of the seconds before it.
                    strip = self._cutter.cut(vital.t - ROW_S, ROW_S, [signal])
                    self._extremes[vital.name, word] = strip

    def _take_emergency(self, alarm: Alarm) -> None:
        """Alarms that come within seconds of each other share a strip."""
        self._grave[alarm.name] += 1
        if self._grave[alarm.name] > ROWS_PER_NAME:
            return
        signals = _signals_of(alarm.name)
        last = self._emergencies[-1][0] if self._emergencies else None
        if not (last and last.signals == signals and last.start_s < alarm.t < last.stop_s - 1):
            strip = self._cutter.cut(alarm.t - BEFORE_ALARM_S, 2 * ROW_S, signals)
            self._emergencies.append((strip, []))
        strip, alarms = self._emergencies[-1]
        alarms.append(alarm)
        if not strip.marks or alarm.t != strip.marks[-1][0]:
            strip.marks.append((alarm.t, self._clock.at(alarm.t)))

    def _note(self, time_s: float, name: str, details: str) -> None:
        self._logged[name] += 1
        if self._logged[name] <= ROWS_PER_NAME:
            self._log.append((time_s, name, details))

    def _findings(self) -> Iterator[str]:
        yield tag(
            "p",
            f"A recording of {length(self._duration_s)}, analysed by vitalgate, which is not a "
            "certified medical device. All findings are automatic, and need a clinician's "
            f"confirmation. {self._clock}",
        )
        yield tag("h2", "Findings")
        if grave := grave_findings(self._tally):
            yield f'<ul class="verdict grave">{"".join(tag("li", text) for text in grave)}</ul>'
        elif failure := self._summary.failure():
            yield tag("p", f"Nothing can be said, since there is {failure}.", "verdict grave")
        else:
            text = "No grave alarm was raised while the signals could be read."
            if "ppg" in self._samples and not self._tally.whole.vitals["heart_rate"]:
                text += " No ECG gave a heart rate, so the rhythm was not judged."
            yield tag("p", text, "verdict")
        yield table(findings(self._tally), "words")
        notes = [("Remark", f"{note[:1].upper()}{note[1:]}.") for note in self._summary.notes()]
        signals = {*self._samples, *self._tally.whole.seconds}
        if rows := [*readability(self._tally, signals), *notes]:
            yield tag("h2", "How much was readable") + table(rows, "words")

    def _written(self) -> Iterator[str]:
        if self._notes:
            yield tag("h2", "Notes")
            if len(self._notes) > MAX_NOTES:
                yield tag("p", f"The first {MAX_NOTES} of {len(self._notes)}.")
            yield table(
                ((self._clock.at(n.start_s), n.text) for n in self._notes[:MAX_NOTES]), "notes"
            )

    def _strips(self) -> Iterator[str]:
        if not (self._emergencies or self._extremes):
            return
        yield tag("h2", "Strips")
        text = f"Filtered waves, at {MM_PER_S} mm/s when printed at full size. A dot marks a beat."
        if "ecg" in self._samples:
            text += " N is a normal beat, V a ventricular and S a supraventricular one."
        if max(self._grave.values(), default=0) > ROWS_PER_NAME:
            text += f" Only the first {ROWS_PER_NAME} alarms of each kind have a strip."
        yield tag("p", text)
        for strip, alarms in self._emergencies:
            names = [f"{title_of(alarm.name)} at {self._clock.at(alarm.t)}" for alarm in alarms]
            yield self._figure("; ".join(names), strip, STRIP_CHANNELS)
        vitals = self._tally.whole.vitals
        for (name, word), strip in sorted(self._extremes.items()):
            span = vitals[name]
            if name != "pulse_rate" or span.count > 2 * vitals["heart_rate"].count:
                bpm, at_s = (
                    (span.most, span.most_s) if word == "Fastest" else (span.least, span.least_s)
                )
                title = f"{word} {title_of(name).lower()}: {bpm:.0f} bpm at {self._clock.at(at_s)}"
                yield self._figure(title, strip, STRIP_CHANNELS)

    def _course(self) -> Iterator[str]:
        headings, *rows = hourly(self._tally)
        text = "Rates are the mean, with the lowest and the highest, per minute."
        if "V" in headings:
            text += " V and S count the ventricular and supraventricular beats."
        yield tag("h2", "Hour by hour") + tag("p", text)
        yield from figure_tables(headings, rows)
        trends = [(name, *self._trends[name]) for name in MAIN_VITALS if name in self._trends]
        if trends := [trend for trend in trends if trend[2]]:
            yield tag("h2", "Trends")
            text = "The line is the mean and the band the range. Untrusted values are left out."
            yield tag("p", text + " Dots mark the grave alarms." * bool(self._emergencies))
        marks_s = [alarm.t for _, alarms in self._emergencies for alarm in alarms]
        for name, unit, series in trends:
            scale = _FETAL_SCALE_BPM if name == "fetal_heart_rate" else ()
            yield series.svg(title_of(name) + unit, self._clock, marks_s, scale=scale)

    def _details(self) -> Iterator[str]:
        yield f'<section class="details">{tag("h2", "Details")}'
        if self._clock:
            yield tag("p", "In this table, times count from the start.")
        yield table(self._summary.rows())
        lesser = [
            series.svg(name + unit, self._clock, is_narrow=True)
            for name, (unit, series) in self._trends.items()
            if series and name not in MAIN_VITALS
        ]
        if lesser:
            yield f'{tag("h2", "Other trends")}<div class="lesser">{"".join(lesser)}</div>'
        if self._samples:
            yield tag("h2", "A sample of each signal")
        yield from (self._figure("", strip, SAMPLE_CHANNELS) for strip in self._samples.values())
        if self._log:
            yield tag("h2", "Events and alarms")
            if max(self._logged.values()) > ROWS_PER_NAME:
                yield tag("p", f"The first {ROWS_PER_NAME} of each name.")
            yield table((self._clock.at(time_s), *rest) for time_s, *rest in sorted(self._log))
        yield "</section>"

    def _figure(self, title: str, strip: Strip, channels: int) -> str:
        caption = title and tag("figcaption", title)
        return f"<figure>{caption}{draw(strip, channels, self._clock)}</figure>"


def _signals_of(alarm: str) -> tuple[str, ...]:
    if alarm.startswith("fetal"):
        return "fetal", "abdominal"
    return ("accel", "ecg") if alarm == "fall" else ("ecg", "ppg", "abdominal")
