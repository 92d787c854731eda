"""Whether a gateway is heard, and what its times mean here, with no need for clocks to agree."""

import math

from streaming.messages import Heartbeat

STALE_S = 2.3
"""With the time to reach a screen, this stays under 3 s."""
DRIFT = 5e-4
"""The most that two clocks are taken to run apart."""
SETTLED_S = 0.05
"""A smaller correction is not worth a break in every wave."""
STEP_S = 0.5
"""Heartbeats are a second apart; stamps closer than this mean that the clock was set back."""


class Gateway:
    """A path can delay a heartbeat but not hasten it, so the quickest one ties the two clocks.

    A backlog, as after a frozen broker, then shows as old although it has only just arrived.
    """

    def __init__(self, first: Heartbeat, now_s: float) -> None:
        self.heartbeat = first
        self.found_s = self._heard_s = now_s
        self._quickest_s = self._offset_s = now_s - first.t
        # The first may have been retained for any length of time.
        self._confirmed = False

    def take(self, heartbeat: Heartbeat, now_s: float) -> None:
        last = self.heartbeat
        if heartbeat.online:
            if heartbeat.seq <= last.seq:
                return
            stepped = heartbeat.t - last.t < STEP_S
            allowed_s = math.inf if stepped else self._quickest_s + DRIFT * (now_s - self._heard_s)
            self._quickest_s = min(allowed_s, now_s - heartbeat.t)
            if abs(self._quickest_s - self._offset_s) > SETTLED_S:
                self._offset_s = self._quickest_s
            self._heard_s, self._confirmed = now_s, True
            self.heartbeat = heartbeat
        else:
            # A will carries the time and number of the gateway's start.
            self._confirmed = False
            last.online = False

    def local_s(self, t: float) -> float:
        """One of the gateway's times, on this process's monotonic clock."""
        return t + self._offset_s

    def fault(self, now_s: float) -> str | None:
        name = f"gateway {self.heartbeat.gateway}"
        if not self.heartbeat.online:
            return f"{name} is offline"
        if now_s - self._heard_s > STALE_S:
            return f"nothing is heard from {name}"
        if not self._confirmed:
            return f"waiting for {name}"
        if now_s - self.local_s(self.heartbeat.t) > STALE_S:
            return f"data from {name} arrives late"
        return None
