"""The state of one device's alarms, and what operators do to it."""

import math
from collections.abc import Iterable, MutableSet
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, get_args

from acquisition.alarms.limits import Bed, Physiological
from acquisition.emitter import Emitter
from streaming.messages import Alarm, Command
from streaming.text import printable

PRIORITIES = ("low", "medium", "high")
PHYSIOLOGICAL: tuple[str, ...] = get_args(Physiological)
TECHNICAL = (
    "device_silent",
    "lead_off",
    "poor_signal",
    "rates_coincide",
    "battery",
    "data_late",
    "disk",
    "clash",
)
MAX_SILENCE_S = 600.0
USUAL_SILENCE_S = 120.0
MAX_NAME = 64
RESUME_S = 60.0
"""An alarm from before a restart stands this long for its signal to confirm or end it.
Asystole stands until a beat or a pulse ends it."""

_RESUMED = "resumed"


class Condition(NamedTuple):
    priority: str
    cause: str


@dataclass(slots=True)
class _Slot:
    alarm: Alarm
    """As last published."""
    conditions: dict[str, Condition] = field(default_factory=dict)
    answerable_from: int = 0
    """A command that answers an older message was meant for something else, or is a repeat."""
    quiet_until_s: float = math.inf


class Panel:
    """An alarm is raised while any of its sources reports a condition."""

    def __init__(self, out: Emitter, bed: Bed) -> None:
        self.bed = bed
        self.resumed: MutableSet[str] = set()
        """The alarms from before a restart that nothing has yet confirmed or ended."""
        self._out = out
        self._slots = {name: _Slot(_clear(name)) for name in (*PHYSIOLOGICAL, *TECHNICAL)}
        self._resumed_until_s = math.inf

    def resume(self, earlier: Iterable[Alarm], now_s: float) -> None:
        """Publish every alarm, as it was or clear, in place of what the broker has retained."""
        for alarm in earlier:
            if alarm.name not in self._slots or alarm.priority not in PRIORITIES:
                continue
            slot = self._slots[alarm.name] = _Slot(alarm)
            if alarm.state != "latched":
                slot.conditions[_RESUMED] = Condition(alarm.priority, alarm.cause or "")
                self.resumed.add(alarm.name)
            if alarm.silenced_until is not None:
                until_s = alarm.silenced_until - self._out.epoch_s
                slot.quiet_until_s = min(until_s, now_s + MAX_SILENCE_S)
        self._resumed_until_s = now_s + RESUME_S
        for slot in self._slots.values():
            self._publish(slot, now_s, anew=True)

    def set(self, name: str, source: str, condition: Condition | None, time_s: float) -> None:
        """Say what a source knows: None means that it finds nothing wrong."""
        slot = self._slots[name]
        if name in self.bed.alarms_off:
            condition = None
        self.resumed.discard(name)
        if slot.conditions.pop(_RESUMED, None) or slot.conditions.get(source) != condition:
            slot.conditions.pop(source, None)
            if condition:
                slot.conditions[source] = condition
                self._raise(slot, time_s)
            elif slot.conditions:
                self._raise(slot, time_s)
            else:
                self._end(slot, time_s)

    def tick(self, now_s: float) -> None:
        if now_s >= self._resumed_until_s:
            self._resumed_until_s = math.inf
            for name in [name for name in self._slots if name != "asystole"]:
                self.set(name, _RESUMED, None, now_s)
        for slot in self._slots.values():
            if now_s >= slot.quiet_until_s:
                self._publish(slot, now_s, silenced_until=None)

    def command(self, command: Command, now_s: float) -> bool:
        """Carry out and record a command, if it answers an alarm as that stands now."""
        slot = self._slots.get(command.alarm)
        if (
            slot is None
            or slot.alarm.state not in ("active", "latched")
            or command.run != slot.alarm.run
            or not slot.answerable_from <= command.seq <= slot.alarm.seq
            or len(command.by or "") > MAX_NAME
        ):
            return False
        duration_s = USUAL_SILENCE_S if command.duration_s is None else command.duration_s
        record: dict[str, object] = {"by": command.by and printable(command.by)}
        if command.action == "silence" and 0 < duration_s <= MAX_SILENCE_S:
            record["duration_s"] = duration_s
            slot.quiet_until_s = now_s + duration_s
            until = slot.quiet_until_s + self._out.epoch_s
            self._publish(slot, now_s, anew=True, silenced_until=until)
        elif command.action != "acknowledge":
            return False
        elif slot.alarm.state == "active":
            self._publish(slot, now_s, anew=True, state="acknowledged", silenced_until=None)
        else:
            self._end(slot, now_s)
        self._out.event(now_s, "command", action=command.action, alarm=command.alarm, **record)
        return True

    def _raise(self, slot: _Slot, time_s: float) -> None:
        alarm, rank = slot.alarm, PRIORITIES.index
        priority = max((condition.priority for condition in slot.conditions.values()), key=rank)
        cause: str | None = "; ".join(c.cause for _, c in sorted(slot.conditions.items()))
        since = time_s + self._out.epoch_s if alarm.state == "clear" else alarm.since
        in_episode = alarm.state != "clear" and alarm.name in PHYSIOLOGICAL
        if in_episode and rank(priority) < rank(alarm.priority):
            # The worst of an episode stands until the episode is over.
            priority, cause = alarm.priority, alarm.cause
        changes: dict[str, Any] = {"priority": priority, "cause": cause, "since": since}
        if alarm.state in ("clear", "latched") or rank(priority) > rank(alarm.priority):
            self._publish(slot, time_s, anew=True, state="active", silenced_until=None, **changes)
        elif (priority, cause) != (alarm.priority, alarm.cause):
            self._publish(slot, time_s, **changes)

    def _end(self, slot: _Slot, time_s: float) -> None:
        alarm = slot.alarm
        latches = alarm.name in PHYSIOLOGICAL and self.bed.latching in ("all", alarm.priority)
        if alarm.state == "active" and latches:
            self._publish(slot, time_s, state="latched")
        else:
            self._publish(slot, time_s, state="clear", cause=None, since=None, silenced_until=None)

    def _publish(self, slot: _Slot, time_s: float, *, anew: bool = False, **changes: Any) -> None:
        slot.alarm = replace(slot.alarm, t=time_s, **changes)
        self._out.send(slot.alarm)
        if anew:
            slot.answerable_from = slot.alarm.seq
        if slot.alarm.silenced_until is None:
            slot.quiet_until_s = math.inf


def _clear(name: str) -> Alarm:
    category = "physiological" if name in PHYSIOLOGICAL else "technical"
    return Alarm(t=0, name=name, state="clear", priority="low", category=category)
