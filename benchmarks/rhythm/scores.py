"""Plays records through the whole pipeline, and scores the alarms that they raise."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from acquisition.offline import FileDevice
from acquisition.options import Options
from benchmarks import annotated
from benchmarks.rhythm.sources import FIBRILLATING, Source
from streaming import Alarm, Message
from streaming.recordings import open_recording

Span = tuple[float, float]

NAMED = {
    "a": "asystole",
    "b": "extreme_bradycardia",
    "t": "extreme_tachycardia",
    "v": "ventricular_tachycardia",
    "f": "fibrillation",
}
OF_THE_HEART = (*NAMED.values(), "heart_rate_high", "heart_rate_low")
JUDGED = (100.0, 125.0)
PROMPT_S = 10.0
AFTER_S = 5.0
"""An alarm that begins so soon after an event belongs to it."""


@dataclass
class Played:
    source: Source
    duration_s: float
    spans: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    """When each alarm was active; a latched one is not. With "!", active at high priority."""

    def take(self, message: Message) -> None:
        if not isinstance(message, Alarm):
            return
        grave = message.priority == "high" and message.category == "physiological"
        for name, wanted in (message.name, True), (f"{message.name}!", grave):
            spans, active = self.spans[name], wanted and message.state == "active"
            if spans and spans[-1][1] == math.inf:
                if not active:
                    spans[-1] = spans[-1][0], message.t
            elif active:
                spans.append((message.t, math.inf))

    def was_active(self, names: Iterable[str], span: Span) -> bool:
        return any(_overlap(each, span) for name in names for each in self.spans[name])

    def is_high(self, times_s: np.ndarray) -> np.ndarray:
        high = np.zeros(len(times_s), bool)
        for start_s, stop_s in (
            s for name in self.spans if name[-1] == "!" for s in self.spans[name]
        ):
            high |= (start_s <= times_s) & (times_s < stop_s)
        return high

    def false_alarms(self, name: str, events: list[Span]) -> list[float]:
        return [
            start_s
            for start_s, _ in self.spans[name]
            if not any(a <= start_s <= b + AFTER_S for a, b in events)
        ]


def play(source: Source) -> Played:
    recording = open_recording(source.path)
    signals = {kind: recording.select(chosen) for kind, chosen in source.signals().items()}
    device = FileDevice(recording, signals)
    played = Played(source, device.duration_s)
    for _ in device.play(Options(mains_hz=60, block_s=1, waves=False), played.take):
        pass
    return played


def challenge(records: list[Played]) -> tuple[float, list[Played], list[Played]]:
    """The Challenge's score, the true alarms that were missed, and the false ones raised."""
    wrong = [
        r
        for r in records
        if r.was_active([NAMED[r.source.name[0]]], JUDGED) != r.source.is_true_alarm
    ]
    missed = [record for record in wrong if record.source.is_true_alarm]
    score = 100 * (len(records) - len(wrong)) / (len(records) + 4 * len(missed))
    return score, missed, [record for record in wrong if record not in missed]


def episodes(source: Source, rhythms: Iterable[str] = FIBRILLATING) -> list[Span]:
    """Stretches of these rhythms, joined where one follows another."""
    runs = (
        [*run] for wanted, run in groupby(source.rhythms(), lambda r: r[2] in rhythms) if wanted
    )
    return [(run[0][0], run[-1][1]) for run in runs]


def fibrillation(records: list[Played]) -> tuple[int, int, float]:
    """Episodes of 10 s or more, those under a high alarm in 10 s, and the share of their rest."""
    prompt, rest = [], []
    for record in records:
        for start_s, stop_s in episodes(record.source):
            if stop_s - start_s >= PROMPT_S:
                prompt.append(record.is_high(np.arange(start_s, start_s + PROMPT_S, 0.25)).any())
                rest += record.is_high(np.arange(start_s + PROMPT_S, stop_s)).tolist()
    return len(prompt), sum(prompt), float(np.mean(rest))


def false_emergencies(record: Played) -> list[tuple[str, float]]:
    """In MIT-BIH, against its labels. BIDMC has none, so that every alarm there counts."""
    true: dict[str, list[Span]] = defaultdict(list)
    if record.source.database == "mitdb":
        marks = annotated.load(record.source.path)
        beats_s, ventricular = marks.beats_s, np.isin(marks.symbols, [*annotated.VENTRICULAR, "F"])
        runs = [
            (beats_s[i], beats_s[i + 4])
            for i in range(len(beats_s) - 4)
            if ventricular[i : i + 5].all() and beats_s[i + 4] - beats_s[i] < 4 * 60 / 100
        ]
        true["fibrillation"] = marks.flutter_s
        true["ventricular_tachycardia"] = marks.flutter_s + runs
    return [
        (NAMED[key], t) for key in "afv" for t in record.false_alarms(NAMED[key], true[NAMED[key]])
    ]


def _overlap(one: Span, other: Span) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]
