"""All that the monitor knows. Times are seconds on its own monotonic clock."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from streaming.messages import IDENTIFIER, Alarm, Beat, Heartbeat, Message, Status, Vital, Wave
from streaming.monitor import MAIN_VITALS
from streaming.monitor.gateways import Gateway
from streaming.monitor.history import Entry, Reel, Trend

MAX_GATEWAYS = 256
MAX_DEVICES = 256
MAX_SIGNALS = 12
MAX_CHANNELS = 32
MAX_NAMES = 64
LATE_S = 5.0
"""A wave or vital that is further than this from its gateway's present is not live."""
RETIRED_S = 10.0
TRENDED = (*MAIN_VITALS, "uterine_activity")


@dataclass(slots=True)
class Device:
    status: Status | None = None
    status_s: float = -math.inf
    wave_s: float = -math.inf
    vital_s: float = -math.inf
    waves: dict[str, Reel[Wave]] = field(default_factory=dict)
    beats: dict[str, Reel[Beat]] = field(default_factory=dict)
    vitals: dict[str, tuple[float, Vital]] = field(default_factory=dict)
    alarms: dict[str, Alarm] = field(default_factory=dict)


@dataclass(slots=True)
class Bed:
    devices: dict[str, Device] = field(default_factory=dict)
    trends: dict[str, Trend] = field(default_factory=dict)


class Ward:
    def __init__(self) -> None:
        self.beds: dict[str, Bed] = {}
        self.serial = 0
        """Of the latest block or beat."""
        self.overflowed = False
        """Something was left out, for one of the limits above."""
        self._gateways: dict[str, Gateway] = {}

    def take(self, message: Message, now_s: float) -> None:
        if isinstance(message, Heartbeat):
            self._take_heartbeat(message, now_s)
        elif isinstance(message, Wave | Beat | Vital):
            if device := self._device(message.bed, message.device):
                self._take_live(device, message, now_s)
        elif isinstance(message, Status):
            if device := self._device(message.bed, message.device):
                device.status, device.status_s = message, now_s
        elif isinstance(message, Alarm) and not message.replayed:
            device = self._device(message.bed, message.device)
            if device and self._has_room(device.alarms, message.name, MAX_NAMES):
                last = device.alarms.get(message.name)
                if last is None or last.run != message.run or last.seq <= message.seq:
                    device.alarms[message.name] = message

    def gateway_of(self, device: Device) -> Gateway | None:
        return self._gateways.get(device.status.gateway) if device.status else None

    def gateway_fault(self, device: Device, now_s: float) -> str | None:
        """Why the device's status and alarms are not current, if they are not."""
        if device.status is None or (gateway := self.gateway_of(device)) is None:
            return "its gateway has not been heard"
        if fault := gateway.fault(now_s):
            return fault
        if device.status.run != gateway.heartbeat.run:
            return f"gateway {device.status.gateway} has restarted"
        return None

    def retire(self, now_s: float) -> None:
        """Forget the devices that a running gateway no longer serves."""
        for name, bed in list(self.beds.items()):
            bed.devices = {k: d for k, d in bed.devices.items() if not self._is_retired(d, now_s)}
            if not bed.devices:
                del self.beds[name]

    def _is_retired(self, device: Device, now_s: float) -> bool:
        status, gateway = device.status, self.gateway_of(device)
        if status is None or gateway is None or gateway.fault(now_s):
            return False
        dropped = status.link in ("stopped", "removed") or status.run != gateway.heartbeat.run
        return dropped and now_s - max(device.status_s, gateway.found_s) > RETIRED_S

    def _take_heartbeat(self, heartbeat: Heartbeat, now_s: float) -> None:
        known = self._gateways.get(heartbeat.gateway)
        if known and known.heartbeat.run == heartbeat.run:
            known.take(heartbeat, now_s)
        elif known and not heartbeat.online and not known.fault(now_s):
            return  # The late will of an earlier run.
        elif self._has_room(self._gateways, heartbeat.gateway, MAX_GATEWAYS):
            self._gateways[heartbeat.gateway] = Gateway(heartbeat, now_s)

    def _take_live(self, device: Device, message: Wave | Beat | Vital, now_s: float) -> None:
        gateway = self.gateway_of(device)
        if gateway is None or message.run != gateway.heartbeat.run:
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
            blocks = device.waves.setdefault(message.signal, Reel())
            blocks.add(Entry(self.serial, time_s, message.data.nbytes, message))

    def _take_vital(self, device: Device, vital: Vital, time_s: float, now_s: float) -> None:
        if not self._has_room(device.vitals, vital.name, MAX_NAMES):
            return
        device.vitals[vital.name] = now_s, vital
        device.vital_s = now_s
        if vital.value is not None and vital.name in TRENDED:
            trends = self.beds[vital.bed].trends
            if vital.name not in trends:
                trends[vital.name] = Trend()
            trends[vital.name].add(time_s, vital.value)

    def _device(self, bed: str, name: str) -> Device | None:
        if bed in self.beds and name in self.beds[bed].devices:
            return self.beds[bed].devices[name]
        if not (_is_identifier(bed) and _is_identifier(name)):
            return None
        if sum(len(known.devices) for known in self.beds.values()) >= MAX_DEVICES:
            self.overflowed = True
            return None
        return self.beds.setdefault(bed, Bed()).devices.setdefault(name, Device())

    def _has_room(self, table: dict[str, Any], name: str, limit: int) -> bool:
        if name in table:
            return True
        self.overflowed |= len(table) >= limit
        return len(table) < limit and bool(_is_identifier(name))


_is_identifier = re.compile(IDENTIFIER).fullmatch
