"""All that the monitor knows. Times are seconds on its own monotonic clock."""

import logging
import math
import re
from typing import Any

from streaming.messages import (
    IDENTIFIER,
    Alarm,
    Average,
    Beat,
    Event,
    Heartbeat,
    Message,
    Status,
    Vital,
    Wave,
)
from streaming.monitor import MAIN_VITALS
from streaming.monitor.beds import RETIRED_S, Bed, Device
from streaming.monitor.gateways import Gateway, Gateways
from streaming.monitor.history import Entry, Reel, Trend
from streaming.monitor.recall import Recall
from streaming.ownership import bed_clash, id_clash

MAX_DEVICES = 256
MAX_SIGNALS = 12
MAX_CHANNELS = 32
MAX_NAMES = 64
LATE_S = 5.0
"""A wave or vital that is further than this from its gateway's present is not live."""
REVIEW_S = 1.0
TRENDED = (*MAIN_VITALS, "uterine_activity")
_LIVE = Wave, Beat, Vital

log = logging.getLogger(__name__)


class Ward:
    def __init__(self) -> None:
        self.beds: dict[str, Bed] = {}
        self.gateways = Gateways()
        self.unreadable: dict[str, tuple[str, str, str]] = {}
        """The bed, device and name of each alarm topic whose last message could not be read."""
        self.clashes: dict[str, str] = {}
        """By bed, who clashes with whom."""
        self.serial = 0
        """Of the latest block, beat or note."""
        self.noted: Reel[Event] = Reel()
        """The notes that gateways have just confirmed."""
        self.overflowed = False
        """Something was left out, for one of the limits above."""
        self._reviewed_s = -math.inf
        self._recalls: dict[str, Recall] = {}

    def take(self, message: Message, now_s: float) -> None:
        if isinstance(message, _LIVE):
            bed = self.beds.get(message.bed)
            if bed and (device := bed.devices.get((message.device, message.run))):
                self._take_live(device, message, now_s)
        elif isinstance(message, Heartbeat):
            if _is_identifier(message.gateway):
                self.overflowed |= not self.gateways.take(message, now_s)
            if now_s - self._reviewed_s >= REVIEW_S:  # Also while no browser asks.
                self.review(now_s)
        elif isinstance(message, Status):
            self._take_status(message, now_s)
        elif isinstance(message, Alarm) and not message.replayed:
            self._take_alarm(message, now_s)
        elif isinstance(message, Event) and not message.replayed:
            self._take_event(message, now_s)
        elif isinstance(message, Average):
            gateway = self._shown_by(message)
            if gateway and abs(now_s - gateway.local_s(message.end)) <= 2 * LATE_S:
                self.recall(message.bed).take_average(message, now_s)

    def recall(self, name: str) -> Recall:
        """It starts afresh with each owner, whose patient may be another."""
        turn = self.beds[name].turn
        if name not in self._recalls or self._recalls[name].turn != turn:
            self._recalls[name] = Recall(turn)
        return self._recalls[name]

    def take_unreadable(self, topic: str, payload: bytes) -> None:
        """An alarm that cannot be read may be any alarm. An empty payload deletes the topic."""
        if not payload:
            self.unreadable.pop(topic, None)
        elif (found := _ALARM_TOPIC.fullmatch(topic)) and topic not in self.unreadable:
            if len(self.unreadable) < MAX_DEVICES:
                log.warning("cannot read the alarm on %s", topic)
                self.unreadable[topic] = found[1], found[2], found[3]
            else:
                self.overflowed = True

    def review(self, now_s: float) -> None:
        """Settle who owns each bed, and forget what no running gateway serves."""
        self._reviewed_s = now_s
        before, self.clashes = self.clashes, {}
        for name, bed in list(self.beds.items()):
            bed.settle(self.gateways, now_s)
            if not bed.devices:
                del self.beds[name]
                self._recalls.pop(name, None)
                continue
            self.recall(name).gather(bed, now_s)
            if clash := self._clash(name, bed, now_s):
                self.clashes[name] = clash
        for clash in set(self.clashes.values()) - set(before.values()):
            log.warning("%s", clash)
        runs = {run for bed in self.beds.values() for _, run in bed.devices}
        self.gateways.forget(now_s - RETIRED_S, runs)

    def _clash(self, name: str, bed: Bed, now_s: float) -> str | None:
        if bed.rivals:
            return bed_clash(name, bed.rivals)
        if bed.owner and (namesakes := self.gateways.namesakes(bed.owner, now_s)):
            return id_clash([bed.owner, *namesakes])
        return None

    def _take_status(self, status: Status, now_s: float) -> None:
        if (device := self._device(status, now_s)) is None:
            return
        bed, last = self.beds[status.bed], device.status
        if last and last.seq > status.seq:
            return
        device.status, device.status_s = status, now_s
        if last is None or status.link == "removed":
            # A device changes its name when its gateway stands by, or takes over.
            for key, other in list(bed.devices.items()):
                is_same = (other.run, other.own_name) == (device.run, device.own_name)
                if is_same and other is not device and other.status:
                    is_newer = other.status.seq > status.seq
                    bed.devices.pop((device.name, device.run) if is_newer else key, None)
            bed.settle(self.gateways, now_s)

    def _take_alarm(self, alarm: Alarm, now_s: float) -> None:
        if self.unreadable:
            self.unreadable.pop(alarm.topic, None)
        device = self._device(alarm, now_s)
        if device and self._has_room(device.alarms, alarm.name, MAX_NAMES):
            last = device.alarms.get(alarm.name)
            if last is None or last.seq <= alarm.seq:
                device.alarms[alarm.name] = alarm
                # Until a gateway is heard its times mean nothing here, and it will say this again.
                if (gateway := self._shown_by(alarm)) and not gateway.fault(now_s):
                    self.recall(alarm.bed).take_alarm(alarm, device, gateway, now_s)

    def _take_event(self, event: Event, now_s: float) -> None:
        if event.name == "note":
            self.serial += 1
            self.noted.add(Entry(self.serial, now_s, 0, event))
        if event.name in ("note", "blood_pressure") and (gateway := self._shown_by(event)):
            self.recall(event.bed).take_event(event, min(gateway.local_s(event.t), now_s))

    def _shown_by(self, message: Alarm | Average | Event) -> Gateway | None:
        """Its gateway, if its device is among those whose waves the bed shows."""
        bed = self.beds.get(message.bed)
        device = bed.devices.get((message.device, message.run)) if bed else None
        if bed and device and device.status and device in bed.shown:
            return self.gateways.of(device.status)
        return None

    def _take_live(self, device: Device, message: Wave | Beat | Vital, now_s: float) -> None:
        if device.status is None or (gateway := self.gateways.of(device.status)) is None:
            return
        time_s = gateway.local_s(message.t)
        end_s = gateway.local_s(message.end) if isinstance(message, Wave) else time_s
        if abs(now_s - end_s) > LATE_S:
            return
        self.serial += 1
        if isinstance(message, Vital):
            self._take_vital(device, message, time_s, now_s)
        elif isinstance(message, Beat):
            if self._has_room(device.beats, message.source, MAX_SIGNALS):
                beats = device.beats.setdefault(message.source, Reel())
                beats.add(Entry(self.serial, time_s, 0, message))
        elif len(message.channels) > MAX_CHANNELS:
            self.overflowed = True
        elif len(message.data) and self._has_room(device.waves, message.signal, MAX_SIGNALS):
            device.wave_s = now_s
            if (blocks := device.waves.get(message.signal)) is None:
                blocks = device.waves[message.signal] = Reel()
            blocks.add(Entry(self.serial, time_s, message.data.nbytes, message))

    def _take_vital(self, device: Device, vital: Vital, time_s: float, now_s: float) -> None:
        if not self._has_room(device.vitals, vital.name, MAX_NAMES):
            return
        is_new = vital.name not in device.vitals
        device.vitals[vital.name] = now_s, vital
        device.vital_s = now_s
        bed = self.beds[vital.bed]
        if is_new and bed.rivals:  # It may show that the device is on another patient.
            bed.settle(self.gateways, now_s)
        if vital.value is not None and vital.name in TRENDED and device in bed.shown:
            trends = bed.trends
            if vital.name not in trends:
                trends[vital.name] = Trend()
            trends[vital.name].add(time_s, vital.value)

    def _device(self, message: Status | Alarm, now_s: float) -> Device | None:
        name, key = message.bed, (message.device, message.run)
        if name in self.beds and key in self.beds[name].devices:
            return self.beds[name].devices[key]
        if not (_is_identifier(name) and _is_identifier(message.device)):
            return None
        # A restart needs room for both runs.
        places = {(n, device) for n, bed in self.beds.items() for device, _ in bed.devices}
        runs = len(self.beds[name].devices) if name in self.beds else 0
        if len(places | {(name, message.device)}) > MAX_DEVICES or runs >= MAX_DEVICES:
            self.overflowed = True
            return None
        bed = self.beds.setdefault(name, Bed())
        device = bed.devices[key] = Device(*key, now_s)
        bed.settle(self.gateways, now_s)
        return device

    def _has_room(self, table: dict[str, Any], name: str, limit: int) -> bool:
        if name in table:
            return True
        self.overflowed |= len(table) >= limit
        return len(table) < limit and bool(_is_identifier(name))


_is_identifier = re.compile(IDENTIFIER).fullmatch
_ALARM_TOPIC = re.compile(f".*/beds/({IDENTIFIER})/({IDENTIFIER})/alarm/({IDENTIFIER})")
