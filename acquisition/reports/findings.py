"""What was found in a recording, in sentences, and the table of its hours."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from acquisition.reports.span import Span
from acquisition.reports.tally import READABLE, Episode, Period, Tally
from acquisition.reports.words import counted, length, listed, share, title_of
from streaming.monitor import gravity

TYPICAL_SHARE = 0.2
"""An interval that was measured for less of the time than this says little of the recording."""

_INTERVALS = {"pr_interval": "PR", "qrs_duration": "QRS", "qt_interval": "QT"}
_READINGS = {"ecg": "ECG", "ppg": "Pleth", "abdominal": "Fetal heart"}
_STATES = {
    "no_signal": "without a signal",
    "no_mother": "without the mother's beats",
    "lead_off": "off the body",
    "learning": "settling",
}


def grave_findings(tally: Tally) -> list[str]:
    """One sentence for each kind of alarm of high priority, the gravest first."""
    return [f"{text}." for text in _alarms(tally, [e for e in tally.episodes if e.is_grave])]


def findings(tally: Tally) -> Iterator[tuple[str, str]]:
    """A subject and its sentences, for each that the recording has."""
    lesser = [episode for episode in tally.episodes if not episode.is_grave]
    subjects = {
        "Heart rate": _rate(tally, "heart_rate", "bpm"),
        "Rhythm": _rhythm(tally),
        "Intervals": _intervals(tally),
        "Pulse rate": _rate(tally, "pulse_rate", "bpm"),
        "SpO₂": _spo2(tally),
        "Breathing": _rate(tally, "resp_rate", "a minute"),
        "Fetal heart": _fetus(tally),
        "Maternal heart": _rate(tally, "maternal_heart_rate", "bpm"),
        "Movement": _movement(tally),
        "Other alarms": _alarms(tally, [e for e in lesser if e.category == "physiological"]),
        "Technical alarms": _alarms(tally, [e for e in lesser if e.category != "physiological"]),
    }
    for subject, sentences in subjects.items():
        if text := " ".join(f"{sentence}." for sentence in sentences):
            yield subject, text


def readability(tally: Tally, signals: Iterable[str]) -> Iterator[tuple[str, str]]:
    for signal in sorted(set(signals) & _READINGS.keys(), key=list(_READINGS).index):
        seconds, whole_s = tally.whole.seconds[signal].copy(), _whole_s(tally.duration_s)
        seconds["missing"] = max(whole_s - seconds.total(), 0)
        read_s = min(seconds.pop(READABLE, 0), whole_s)
        text = f"Readable for {length(read_s)}, {share(read_s, whole_s)} of the recording."
        # The last second's vitals may never be due.
        rest = [
            f"{_STATES.get(state) or state.replace('_', ' ')} for {length(count)}"
            for state, count in seconds.most_common()
            if count > 1
        ]
        text = text if read_s else "Never readable."
        if signal == "ecg" and (chaos_s := tally.labels["heart_rate"]["fibrillation"]):
            text += f" Of that, {length(chaos_s)} looked like fibrillation, which has no rate."
        yield _READINGS[signal], f"{text} It was {listed(rest)}." if rest else text


def hourly(tally: Tally) -> list[list[str]]:
    """The headings, and then a row for each hour. It has the columns that the recording fills."""
    whole = tally.whole
    columns: dict[str, Callable[[Period, int], object]] = {}

    def add_signal(signal: str) -> None:
        heading = f"{_READINGS[signal]} readable"
        columns[heading] = lambda p, span_s: share(p.seconds[signal][READABLE], span_s)

    def add_vital(name: str) -> None:
        columns[title_of(name)] = lambda period, _: _range(period.vitals[name])

    for signal in filter(whole.seconds.get, _READINGS):
        add_signal(signal)
    rates = ("heart_rate", "pulse_rate", "fetal_heart_rate", "maternal_heart_rate")
    for name in filter(whole.vitals.get, (*rates, "spo2", "resp_rate")):
        add_vital(name)
    if whole.beats:
        columns["Beats"] = lambda period, _: period.beats.total()
        columns["V"] = lambda period, _: period.beats["ventricular"]
        columns["S"] = lambda period, _: period.beats["supraventricular"]
        columns["Pauses"] = lambda period, _: period.events["pause"].count
    columns["Grave alarms"] = lambda period, _: period.alarms[True]
    columns["Other alarms"] = lambda period, _: period.alarms[False]
    rows = [["From", *columns]]
    for start_s, span_s, period in tally.hours():
        cells = (str(column(period, _whole_s(span_s))) for column in columns.values())
        rows.append([tally.clock.at(start_s), *cells])
    return rows


def _whole_s(duration_s: float) -> int:
    return max(math.floor(duration_s), 1)


def _range(span: Span) -> str:
    return (
        f"{span.mean:.0f} ({span.least:.0f}\N{EN DASH}{span.most:.0f})" if span else "\N{EM DASH}"
    )


def _alarms(tally: Tally, episodes: Iterable[Episode]) -> Iterator[str]:
    by_name = defaultdict(list)
    for episode in episodes:
        by_name[episode.name].append(episode)
    for name in sorted(by_name, key=gravity, reverse=True):
        first, *later = by_name[name]
        when, lasted = (
            tally.clock.at(first.start_s),
            length(sum(e.stop_s - e.start_s for e in by_name[name])),
        )
        if later:
            count = 1 + len(later)
            yield f"{title_of(name)}: {count} alarms, the first at {when}, for {lasted} in all"
        else:
            yield f"{title_of(name)}: one alarm, at {when}, for {lasted}"


def _rate(tally: Tally, name: str, unit: str) -> Iterator[str]:
    if span := tally.whole.vitals[name]:
        yield (
            f"It averaged {span.mean:.0f} {unit}{_while_known(tally, span)}. "
            f"The slowest was {span.least:.0f} at {tally.clock.at(span.least_s)}, "
            f"and the fastest {span.most:.0f} at {tally.clock.at(span.most_s)}"
        )


def _while_known(tally: Tally, span: Span) -> str:
    if span.count >= 0.9 * tally.duration_s:
        return ""
    return (
        f" while it could be measured, which was {share(span.count, tally.duration_s)} of the time"
    )


def _rhythm(tally: Tally) -> Iterator[str]:
    whole = tally.whole
    if not whole.vitals["heart_rate"]:  # Noise gives beats too.
        return
    total = whole.beats.total()
    kinds = [
        f"{count} ({share(count, total)}) {label}"
        if (count := whole.beats[label])
        else f"none {label}"
        for label in ("ventricular", "supraventricular")
    ]
    yield f"There were {counted(total, 'beat')}, with {listed(kinds)}"
    for name, noun in (("ventricular_run", "ventricular run"), ("pause", "pause")):
        if span := whole.events[name]:
            which = "the longest of" if span.count > 1 else "of"
            longest = f"{which} {span.most:.1f} s at {tally.clock.at(span.most_s)}"
            yield f"It had {counted(span.count, noun)}, {longest}"
    if span := whole.events["bigeminy"]:
        yield f"Bigeminy was first seen at {tally.clock.at(span.first_s)}"
    if (span := whole.vitals["irregular_rhythm"]).total:
        yield (
            f"It was irregular, as in atrial fibrillation, for {length(span.total)} "
            f"of the {length(span.count)} that could be judged, "
            f"first at {tally.clock.at(span.most_s)}"
        )
    elif span:
        judged = length(span.count)
        yield f"Nothing like atrial fibrillation was found in the {judged} that could be judged"


def _intervals(tally: Tally) -> Iterator[str]:
    spans = {title: tally.whole.vitals[name] for name, title in _INTERVALS.items()}
    least = TYPICAL_SHARE * tally.duration_s
    if means := [f"{title} {s.mean:.0f} ms" for title, s in spans.items() if s.count >= least]:
        yield f"On the averaged beat, the means were {listed(means)}"
        if spans["QT"].count >= least:
            yield "QT is not corrected for rate"


def _spo2(tally: Tally) -> Iterator[str]:
    if span := tally.whole.vitals["spo2"]:
        yield f"It averaged {span.mean:.0f} %{_while_known(tally, span)}"
        yield f"The lowest was {span.least:.0f} % at {tally.clock.at(span.least_s)}"
        if tally.labels["spo2"]["uncalibrated"]:
            yield "The probe is not calibrated, so use these only as a trend"


def _fetus(tally: Tally) -> Iterator[str]:
    vitals, events = tally.whole.vitals, tally.whole.events
    yield from _rate(tally, "fetal_heart_rate", "bpm")
    if span := vitals["fetal_baseline"]:
        yield f"The baseline was {span.mean:.0f} bpm"
    if span := vitals["fetal_variability"]:
        yield f"The variability was {span.mean:.0f} bpm"
    if span := vitals["fetal_stv"]:
        yield f"The short-term variation was {span.mean:.1f} ms"
    if vitals["fetal_baseline"] or events["acceleration"] or events["deceleration"]:
        found = [counted(events[name].count, name) for name in ("acceleration", "deceleration")]
        yield f"It had {listed(found)}"
    if span := events["deceleration"]:
        start = tally.clock.at(span.most_s)
        yield f"The longest deceleration lasted {length(span.most)}, from {start}"


def _movement(tally: Tally) -> Iterator[str]:
    if postures := tally.labels["posture"].most_common():
        spells = [f"{word.replace('_', ' ')} for {length(seconds)}" for word, seconds in postures]
        yield f"The posture was {listed(spells)}"
    if span := tally.whole.events["fall"]:
        falls, at = counted(span.count, "fall"), tally.clock.at(span.first_s)
        yield f"The sensor found {falls}, {'the first ' * (span.count > 1)}at {at}"
