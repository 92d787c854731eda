"""A bed as each gateway reports it, and whose report is shown."""

import math
from dataclasses import dataclass, field
from itertools import combinations

from streaming.messages import Alarm, Beat, Status, Vital, Wave
from streaming.monitor.gateways import Gateways
from streaming.monitor.history import Reel, Trend
from streaming.ownership import ENDED, PRESENT_S, conflict, device_of, is_same_box, seniority

RETIRED_S = 10.0
REPLACED_S = 600.0
"""A silent gateway's device is kept this long, in case what replaced it leaves or is a stranger."""
HEART_RATES = frozenset(("heart_rate", "pulse_rate", "fetal_heart_rate"))
"""Two gateways that measure the same one of these at a bed are likely on two patients."""


@dataclass(slots=True, eq=False)
class Device:
    """What one run of one gateway says of a device. Runs are never merged."""

    name: str
    run: str
    found_s: float
    status: Status | None = None
    status_s: float = -math.inf
    wave_s: float = -math.inf
    vital_s: float = -math.inf
    waves: dict[str, Reel[Wave]] = field(default_factory=dict)
    beats: dict[str, Reel[Beat]] = field(default_factory=dict)
    vitals: dict[str, tuple[float, Vital]] = field(default_factory=dict)
    alarms: dict[str, Alarm] = field(default_factory=dict)
    contested_s: float = -math.inf
    """When another gateway last had a device of its name, so likely on another patient."""
    is_followed: bool = False
    """A run that came later has spoken of its bed, if only to give it up."""

    @property
    def own_name(self) -> str:
        return device_of(self.status) if self.status else self.name

    def fault(self, gateways: Gateways, now_s: float) -> str | None:
        """Why its status and alarms are not current, if they are not."""
        status = self.status
        gateway = gateways.of(status) if status else None
        fault = gateway.fault(now_s) if gateway else "its gateway has not been heard"
        if status and fault and gateways.successor(status, now_s):
            return f"gateway {status.gateway} has restarted"
        if status and not fault and status.link not in ENDED and now_s - self.status_s > PRESENT_S:
            return f"gateway {status.gateway} says nothing of it"
        return fault

    def is_present(self, gateways: Gateways, now_s: float) -> bool:
        """Whether it claims the bed. A claim outlasts a short break, lest the patient change."""
        status = self.status
        if status is None or status.link in ENDED or (gateway := gateways.of(status)) is None:
            return False
        is_heard = now_s - min(self.status_s, gateway.live_s) <= PRESENT_S
        return is_heard and not gateways.successor(status, now_s)


@dataclass(slots=True)
class Bed:
    devices: dict[tuple[str, str], Device] = field(default_factory=dict)
    """By name and run."""
    shown: list[Device] = field(default_factory=list)
    """Those whose waves and numbers belong together."""
    others: list[Device] = field(default_factory=list)
    """Those that may be on another patient. Only their alarms are shown."""
    rivals: list[Status] = field(default_factory=list)
    """In a clash, the owner and then all that conflict with it."""
    owner: Status | None = None
    turn: int = 0
    """Counts the changes of owner. No wave or trend runs across one."""
    trends: dict[str, Trend] = field(default_factory=dict)

    def settle(self, gateways: Gateways, now_s: float) -> None:
        """Choose the owner as the gateways do, and drop the devices that nobody serves."""
        present = [d for d in self.devices.values() if d.is_present(gateways, now_s)]
        for device in self.devices.values():
            if device not in present and not device.is_followed:
                device.is_followed = any(_follows(other, device) for other in self.devices.values())
        self.devices = {
            key: device
            for key, device in self.devices.items()
            if device in present or not _is_retired(device, present, gateways, now_s)
        }
        for device in present:
            if any(_overlaps(device, other) for other in present):
                device.contested_s = now_s
        ranked = sorted(self.devices.values(), key=lambda d: self._rank(d, d in present))
        owner = ranked[0].status if ranked else None
        claims = [device.status for device in present if device.status]
        rivals = [status for status in claims if owner and conflict(owner, status)]
        self.rivals = [owner, *rivals] if owner and rivals else []
        strangers = _strangers([device for device in ranked if device in present]) if rivals else ()
        shown: dict[str, Device] = {}
        self.others = []
        for device in ranked:
            first = shown.get(device.own_name)
            if first and (_continues(first, device, present) or _is_dormant(device, now_s)):
                continue
            if first or (device.status in rivals and device.run in strangers):
                self.others.append(device)
            else:
                shown[device.own_name] = device
        self.shown = [shown[name] for name in sorted(shown)]
        if owner and self.owner and conflict(self.owner, owner):
            successor = gateways.successor(self.owner, now_s)
            if successor is None or successor.heartbeat.run != owner.run:
                self.turn += 1
                self.trends.clear()
        self.owner = owner or self.owner

    def _rank(self, device: Device, is_present: bool) -> tuple[int, tuple[float, str]]:
        if (status := device.status) is None:
            return 4, (0.0, "")
        if is_present:
            return bool(status.standby_for), seniority(status)
        # With nobody there, the last owner stays; and at the start, the last that spoke.
        return 2 if device in self.shown else 3, (-status.t, "")


def _strangers(ranked: list[Device]) -> set[str]:
    """The runs that double an earlier one. Any other adds to it, as on a bed that is split."""
    return {
        later.run
        for first, later in combinations(ranked, 2)
        if first.run != later.run
        and (
            first.own_name == later.own_name
            or HEART_RATES & first.vitals.keys() & later.vitals.keys()
        )
    }


def _overlaps(device: Device, other: Device) -> bool:
    """Whether it went on speaking after the other came, as it does not in a move or a restart."""
    is_double = device.run != other.run and device.own_name == other.own_name
    return is_double and min(device.status_s, other.status_s) > max(device.found_s, other.found_s)


def _follows(later: Device, device: Device) -> bool:
    return later.run != device.run and later.status_s >= device.status_s > -math.inf


def _continues(first: Device, later: Device, present: list[Device]) -> bool:
    """Whether `first` is the other after a restart, and so carries on its alarms."""
    if first.status is None or later.status is None or later in present:
        return False
    return is_same_box(first.status, later.status) and later.status_s <= first.found_s + 1


def _is_retired(device: Device, present: list[Device], gateways: Gateways, now_s: float) -> bool:
    """A device goes once it is served elsewhere, or a running gateway has dropped it."""
    status, quiet_s = device.status, now_s - max(device.status_s, device.found_s)
    if quiet_s <= RETIRED_S:
        return False
    if status is None:
        is_served = any(other.name == device.name for other in present)
        return is_served or all(alarm.state == "clear" for alarm in device.alarms.values())
    if status.link == "removed":
        return True
    if successor := gateways.successor(status, now_s):
        # If neither run has let the bed go, the new one may be on a copy of a dead box's card.
        is_let_go = status.link in ENDED or device.is_followed
        return now_s - successor.found_s > (RETIRED_S if is_let_go else REPLACED_S)
    if any(other.own_name == device.own_name for other in present):
        return quiet_s > REPLACED_S
    return status.link in ENDED and not device.fault(gateways, now_s)


def _is_dormant(device: Device, now_s: float) -> bool:
    """Of one that has been replaced. Nobody takes on a rival's patient, so its alarm stays."""
    is_standby = device.status is not None and device.status.standby_for is not None
    is_rival = is_standby or device.status_s - device.contested_s <= PRESENT_S
    is_orphan = is_rival and any(map(_is_unanswered, device.alarms.values()))
    return not is_orphan and now_s - max(device.status_s, device.found_s) > RETIRED_S


def _is_unanswered(alarm: Alarm) -> bool:
    return alarm.category != "technical" and alarm.state == "active"
