"""A recording's figures, hour by hour and as a whole."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from acquisition.reports.clock import Clock
from acquisition.reports.span import Span
from streaming.messages import Alarm, Beat, Event, Message, Vital

HOUR_S = 3600
READABLE = "readable"

_SIGNALS = {
    "heart_rate": "ecg",
    "ecg_quality": "ecg",
    "pulse_rate": "ppg",
    "ppg_quality": "ppg",
    "fetal_heart_rate": "abdominal",
}
# No rate can be given in these, and yet the signal has been read.
_READ = ("good", "fibrillation", "pulseless")
_WORDED = ("heart_rate", "posture", "spo2")


@dataclass(slots=True)
class Period:
    vitals: defaultdict[str, Span] = field(default_factory=lambda: defaultdict(Span))
    events: defaultdict[str, Span] = field(default_factory=lambda: defaultdict(Span))
    """Of their durations."""
    beats: Counter[str | None] = field(default_factory=Counter)
    """The ECG's, by label."""
    seconds: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """For each signal, how long it was readable, and else what it was."""
    alarms: Counter[bool] = field(default_factory=Counter)
    """The physiological ones, by whether they were grave."""


@dataclass(slots=True)
class Episode:
    name: str
    category: str
    start_s: float
    stop_s: float
    """The end of the recording, unless it ended before."""
    is_grave: bool = False


class Tally:
    def __init__(self, duration_s: float, clock: Clock) -> None:
        self.duration_s = duration_s
        self.clock = clock
        self._early_s = clock.of_day_s % HOUR_S
        self.whole = Period()
        self._hours: defaultdict[int, Period] = defaultdict(Period)
        self.labels: defaultdict[str, Counter[str]] = defaultdict(Counter)
        """For a few vitals, the seconds for which it had each label."""
        self.episodes: list[Episode] = []
        self._standing: dict[str, Episode] = {}
        self._states: dict[str, tuple[float, str]] = {}

    def take(self, message: Message) -> None:
        match message:
            case Vital():
                self._take_vital(message)
            case Beat() if message.source == "ecg":
                for period in self._periods(message.t):
                    period.beats[message.label] += 1
            case Event():
                duration_s = message.details.get("duration_s") or 0.0
                for period in self._periods(message.t):
                    period.events[message.name].add(message.t, duration_s)

    def take_alarm(self, alarm: Alarm) -> bool:
        """True if with this an alarm has become grave."""
        if alarm.state not in ("active", "acknowledged"):
            if ended := self._standing.pop(alarm.name, None):
                ended.stop_s = alarm.t
            return False
        is_new = alarm.name not in self._standing
        episode = self._standing.setdefault(
            alarm.name, Episode(alarm.name, alarm.category, alarm.t, max(self.duration_s, alarm.t))
        )
        is_bodily = alarm.category == "physiological"
        turns_grave = is_bodily and alarm.priority == "high" and not episode.is_grave
        episode.is_grave |= turns_grave
        if is_new:
            self.episodes.append(episode)
        for period in self._periods(episode.start_s):
            if is_bodily and (is_new or turns_grave):
                period.alarms[episode.is_grave] += 1
                period.alarms[False] -= not is_new
        return turns_grave

    def hours(self) -> Iterator[tuple[float, float, Period]]:
        """The start and length of each hour of the clock, as far as it was recorded."""
        for hour in range(math.ceil((self.duration_s + self._early_s) / HOUR_S)):
            start_s = max(hour * HOUR_S - self._early_s, 0)
            stop_s = min((hour + 1) * HOUR_S - self._early_s, self.duration_s)
            yield start_s, stop_s - start_s, self._hours.get(hour) or Period()

    def _take_vital(self, vital: Vital) -> None:
        periods = self._periods(vital.t)
        if vital.value is not None:
            for period in periods:
                period.vitals[vital.name].add(vital.t, vital.value)
        if vital.label and vital.name in _WORDED:
            self.labels[vital.name][vital.label] += 1
        if signal := _SIGNALS.get(vital.name):
            self._judge(signal, vital, periods)

    def _judge(self, signal: str, vital: Vital, periods: tuple[Period, Period]) -> None:
        """A second has a rate and a quality, and is readable if either says so."""
        has_rate = vital.value is not None and vital.name.endswith("rate")
        state = READABLE if has_rate or vital.label in _READ else vital.label or "unclear"
        last_s, last = self._states.get(signal, (math.nan, ""))
        if last_s == vital.t and last == READABLE:
            return
        self._states[signal] = vital.t, state
        for period in periods:
            period.seconds[signal][state] += 1
            if last_s == vital.t:
                period.seconds[signal][last] -= 1

    def _periods(self, time_s: float) -> tuple[Period, Period]:
        """A vital at a whole hour tells of the second before it."""
        hour = math.ceil((min(time_s, self.duration_s) + self._early_s) / HOUR_S) - 1
        return self.whole, self._hours[max(hour, 0)]
