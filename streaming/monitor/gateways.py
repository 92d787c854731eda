"""Whether a gateway is heard, and what its times mean here, with no need for clocks to agree."""

import math
from collections.abc import Container, Iterator

from streaming.messages import Heartbeat, Status
from streaming.ownership import PRESENT_S, is_same_box

STALE_S = 2.3
"""With the time to reach a screen, this stays under 3 s."""
DRIFT = 5e-4
"""The most that two clocks are taken to run apart."""
SETTLED_S = 0.05
"""A smaller correction is not worth a break in every wave."""
STEP_S = 0.5
"""Heartbeats are a second apart; stamps closer than this mean that the clock was set back."""
OVERLAP_S = 1.0
"""Runs that overlap by less may be one box's, since their times are known only roughly."""
MAX_GATEWAYS = 256


class Gateway:
    """One run. A path can delay a heartbeat but not hasten it, so the quickest ties the clocks.

    A backlog, as after a frozen broker, then shows as old although it has only just arrived.
    """

    def __init__(self, first: Heartbeat, now_s: float) -> None:
        self.heartbeat = first
        self.found_s = self.heard_s = now_s
        self.live_s = -math.inf
        """When it was last known to run. The first heartbeat may have been retained for days."""
        self.has_twin = False
        """Another box has had its id and host name, as a copy of its memory card does."""
        self._quickest_s = self._offset_s = now_s - first.t
        self._confirmed = False

    def take(self, heartbeat: Heartbeat, now_s: float) -> None:
        last = self.heartbeat
        if heartbeat.online:
            if heartbeat.seq <= last.seq:
                return
            allowed_s = self._quickest_s + DRIFT * (now_s - self.heard_s) - _step_s(last, heartbeat)
            # A machine that was paused comes back with both its clocks behind, on a new connection.
            is_new = heartbeat.counters.get("reconnects") != last.counters.get("reconnects")
            if is_new and self.heard_s - self.local_s(last.t) <= STALE_S:
                allowed_s = math.inf
            self._quickest_s = min(allowed_s, now_s - heartbeat.t)
            if abs(self._quickest_s - self._offset_s) > SETTLED_S:
                self._offset_s = self._quickest_s
            self.heard_s = self.live_s = now_s
            self.heartbeat, self._confirmed = heartbeat, True
        else:
            # A will carries the time and number of the gateway's start.
            self._confirmed = False
            last.online = False

    def local_s(self, t: float) -> float:
        """One of the gateway's times, on this process's monotonic clock."""
        return t + self._offset_s

    def overlaps(self, other: "Gateway") -> bool:
        """Whether both ran at once, even if they were never heard at once."""
        if -math.inf in (self.live_s, other.live_s):
            return False
        began_s, ended_s = zip(self._span_s(), other._span_s(), strict=True)
        return bool(min(ended_s) - max(began_s) > OVERLAP_S)

    def fault(self, now_s: float) -> str | None:
        name = self.heartbeat.gateway
        if not self.heartbeat.online:
            return f"gateway {name} is offline"
        if now_s - self.heard_s > STALE_S:
            return f"nothing is heard from gateway {name}"
        if not self._confirmed:
            return f"waiting for gateway {name}"
        if now_s - self.local_s(self.heartbeat.t) > STALE_S:
            return f"data from gateway {name} arrives late"
        return None

    def _span_s(self) -> tuple[float, float]:
        sent_s, uptime_s = self.local_s(self.heartbeat.t), self.heartbeat.uptime_s
        return self.found_s if uptime_s is None else sent_s - uptime_s, sent_s


def _step_s(last: Heartbeat, heartbeat: Heartbeat) -> float:
    """How far the gateway's clock was set between the two; minus infinity unties the clocks."""
    if heartbeat.uptime_s is None or last.uptime_s is None:
        return -math.inf if heartbeat.t - last.t < STEP_S else 0.0
    return heartbeat.t - last.t - (heartbeat.uptime_s - last.uptime_s)


def _follows(later: Gateway, own: Gateway | None, status: Status) -> bool:
    """Of a run that was never heard live, only the time in its retained status is known."""
    if own and own.live_s > -math.inf:
        return own.live_s <= later.found_s
    uptime_s = later.heartbeat.uptime_s
    return uptime_s is None or status.t - OVERLAP_S <= later.heartbeat.t - uptime_s


class Gateways:
    """Kept by run, since two boxes can have the same id."""

    def __init__(self) -> None:
        self._runs: dict[str, dict[str, Gateway]] = {}

    def __iter__(self) -> Iterator[Gateway]:
        return (gateway for runs in self._runs.values() for gateway in runs.values())

    def take(self, heartbeat: Heartbeat, now_s: float) -> bool:
        """False if there is no room for it."""
        if known := self.of(heartbeat):
            known.take(heartbeat, now_s)
            for other in self._runs[heartbeat.gateway].values():
                is_alike = other is not known and is_same_box(heartbeat, other.heartbeat)
                if is_alike and known.overlaps(other):
                    known.has_twin = other.has_twin = True
        elif sum(map(len, self._runs.values())) < MAX_GATEWAYS:
            self._runs.setdefault(heartbeat.gateway, {})[heartbeat.run] = Gateway(heartbeat, now_s)
        else:
            return False
        return True

    def of(self, message: Status | Heartbeat) -> Gateway | None:
        runs = self._runs.get(message.gateway)
        return runs.get(message.run) if runs else None

    def successor(self, status: Status, now_s: float) -> Gateway | None:
        """The running gateway that this one became by a restart. Two that overlap are two boxes."""
        own = self.of(status)
        if own and own.has_twin:
            return None  # A new run may as well be the twin's.
        for other in self._runs.get(status.gateway, {}).values():
            follows = other is not own and _follows(other, own, status)
            if follows and is_same_box(status, other.heartbeat) and not other.fault(now_s):
                return other
        return None

    def namesakes(self, status: Status, now_s: float) -> list[Heartbeat]:
        """The other boxes that run under this one's id."""
        own = self.of(status)
        return [
            other.heartbeat
            for other in self._runs.get(status.gateway, {}).values()
            if own
            and other is not own
            and other.heartbeat.online
            and min(own.live_s, other.live_s) > max(own.found_s, other.found_s, now_s - PRESENT_S)
        ]

    def forget(self, before_s: float, needed: Container[str]) -> None:
        """Drop the runs that were last heard before then, unless they are among `needed`."""
        for name, runs in list(self._runs.items()):
            for run in [r for r, g in runs.items() if g.heard_s < before_s and r not in needed]:
                del runs[run]
            if not runs:
                del self._runs[name]
