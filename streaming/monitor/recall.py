"""What a bed keeps for looking back: alarms with their waves, notes, and the latest readings."""

import itertools
from collections import deque
from dataclasses import dataclass, field

from streaming.messages import Alarm, Average, Beat, Event, Wave
from streaming.monitor import gravity
from streaming.monitor.beds import Bed, Device
from streaming.monitor.clip import Clip, pack
from streaming.monitor.gateways import Gateway
from streaming.monitor.history import Entry, Reel, T

BEFORE_S, AFTER_S = 12.0, 8.0
"""More lies before an alarm, since each rule waits some seconds to be sure."""
SETTLED_S = 5.0
"""By then the slowest wave and its beats have come."""
SIGNALS = ("ecg", "ppg", "fetal", "accel")
MAX_EPISODES = 20
MAX_BYTES = 4 << 20
MAX_NOTES = 20
MAX_AVERAGE_VALUES = 1 << 15

_PRIORITIES = ("low", "medium")
_ids = itertools.count(1)


@dataclass(slots=True, eq=False)
class Episode:
    """An alarm, from when it was raised or became more urgent."""

    alarm: Alarm
    time_s: float
    unix_s: float
    """The same moment by the gateway's clock, as the journal has it."""
    ended_s: float | None = None
    id: int = field(default_factory=lambda: next(_ids))
    waves: dict[str, list[Entry[Wave]]] = field(default_factory=dict)
    beats: dict[str, list[Entry[Beat]]] = field(default_factory=dict)
    packed: Clip | None = None
    """Takes the place of those two once nothing more can come."""

    @property
    def clip(self) -> Clip:
        return self.packed or pack(self.waves, self.beats)

    @property
    def worth(self) -> tuple[bool, bool, int, int]:
        """A loose lead that alarms again and again must not push out an arrest."""
        alarm = self.alarm
        rank = _PRIORITIES.index(alarm.priority) if alarm.priority in _PRIORITIES else 2
        return alarm.category != "technical", gravity(alarm.name) > 0, rank, self.id

    def gather(self, bed: Bed, now_s: float) -> None:
        for device in bed.shown:
            for signal in device.waves.keys() & SIGNALS:
                key = f"{device.name}/{signal}"
                self._extend(self.waves.setdefault(key, []), device.waves[signal])
                if signal in device.beats:
                    self._extend(self.beats.setdefault(key, []), device.beats[signal])
        if now_s > self.time_s + AFTER_S + SETTLED_S:
            self.packed, self.waves, self.beats = self.clip, {}, {}

    def _extend(self, entries: list[Entry[T]], reel: Reel[T]) -> None:
        # A block that begins a little earlier may reach into the span.
        first_s, last_s = self.time_s - BEFORE_S - 1, self.time_s + AFTER_S
        newer = reel.after(entries[-1].serial if entries else 0)
        entries += [entry for entry in newer if first_s <= entry.time_s <= last_s]


class Recall:
    """Of one owner of a bed. Times are on the monitor's clock."""

    def __init__(self, turn: int) -> None:
        self.turn = turn
        self.episodes: list[Episode] = []
        self.notes: deque[tuple[float, Event]] = deque(maxlen=MAX_NOTES)
        self.pressure: tuple[float, Event] | None = None
        self.averages: dict[str, tuple[float, Average]] = {}
        """By signal, with the time of arrival."""
        self._standing: dict[tuple[str, str], Episode] = {}

    def take_alarm(self, alarm: Alarm, device: Device, gateway: Gateway, now_s: float) -> None:
        """Gateways repeat an alarm, and keep its `since` through a restart or a latch."""
        key = device.own_name, alarm.name
        last = self._standing.get(key)
        is_on = alarm.state not in ("clear", "latched")
        is_same = last is not None and last.alarm.since == alarm.since
        goes_on = last is not None and last.ended_s is None and is_same
        if last and goes_on and is_on and last.alarm.priority == alarm.priority:
            return
        changed_s = min(gateway.local_s(alarm.t), now_s)
        if last and last.ended_s is None:
            last.ended_s = changed_s
        if alarm.state == "clear":
            self._standing.pop(key, None)
        elif is_on or not is_same:
            unix_s = alarm.t if is_same or alarm.since is None else alarm.since
            time_s = min(gateway.local_s(unix_s), now_s)
            self._standing[key] = Episode(alarm, time_s, unix_s, None if is_on else changed_s)
            self.episodes.append(self._standing[key])
            self._trim()

    def take_event(self, event: Event, time_s: float) -> None:
        if event.name == "note":
            self.notes.append((time_s, event))
        elif event.details.get("timed") and (not self.pressure or time_s >= self.pressure[0]):
            self.pressure = time_s, event

    def take_average(self, average: Average, now_s: float) -> None:
        if average.signal in SIGNALS and 0 < average.data.size <= MAX_AVERAGE_VALUES:
            # Of two devices, the one that is shown stays for as long as it goes on.
            heard_s, last = self.averages.get(average.signal, (0.0, average))
            if last.device == average.device or now_s - heard_s > 2 * SETTLED_S:
                self.averages[average.signal] = now_s, average

    def gather(self, bed: Bed, now_s: float) -> None:
        """Take the waves that have come for the latest alarms."""
        for episode in [episode for episode in self.episodes if episode.packed is None]:
            episode.gather(bed, now_s)
            if episode.packed:
                self._trim()

    def _trim(self) -> None:
        """The newest stays in any case."""
        episodes = self.episodes
        while len(episodes) > 1 and (
            len(episodes) > MAX_EPISODES
            or sum(len(e.packed.samples) for e in episodes if e.packed) > MAX_BYTES
        ):
            episodes.remove(min(episodes[:-1], key=lambda episode: episode.worth))
