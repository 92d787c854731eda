"""What a subscriber must ask the gateways for. None of them can know that it was away."""

import math
import re
from dataclasses import dataclass

from streaming.messages import IDENTIFIER, Heartbeat, Request

MAX_GATEWAYS = 4096
MARGIN_S = 5.0
RETAINED_EVERY_S = 10.0
ASK_AT, HEARD_AT = 2, 5
"""In heartbeats over one unbroken path: when the gateway listens, and has surely got a request."""


@dataclass(slots=True)
class _Gateway:
    whole_s: float
    """Up to this time, all that it sent has arrived."""
    behind: bool = False
    link: tuple[str, int | None] | None = None
    heartbeats: int = 0
    seq: int = 0


class Catchup:
    """A request can be lost, and so can its answer; it is made again until both have arrived."""

    def __init__(self) -> None:
        self._gateways: dict[str, _Gateway] = {}
        self._skipped = False
        self._retained_s = -math.inf

    def follow(self, name: str, now_s: float) -> None:
        if len(self._gateways) < MAX_GATEWAYS and re.fullmatch(IDENTIFIER, name):
            self._gateways.setdefault(name, _Gateway(now_s))

    def interrupt(self) -> None:
        for gateway in self._gateways.values():
            gateway.behind, gateway.link = True, None

    def needs_retained(self, now_s: float) -> bool:
        """True once after a loss, and seldom, since the cause may be that we read too slowly."""
        if not self._skipped or now_s - self._retained_s < RETAINED_EVERY_S:
            return False
        self._skipped, self._retained_s = False, now_s
        return True

    def take(self, heartbeat: Heartbeat, now_s: float) -> Request | None:
        gateway = self._gateways.get(heartbeat.gateway)
        if gateway is None or not heartbeat.online:
            return None
        link = heartbeat.run, heartbeat.counters.get("reconnects")
        if link != gateway.link:
            gateway.link, gateway.heartbeats, gateway.seq = link, 0, heartbeat.seq
        elif heartbeat.seq > gateway.seq + 1:
            # Both ends kept their connections, so only this shows that the broker lost something.
            self._skipped = gateway.behind = True
            gateway.heartbeats = 0
        gateway.heartbeats += 1
        gateway.seq = max(gateway.seq, heartbeat.seq)
        if gateway.behind:
            gateway.behind = gateway.heartbeats < HEARD_AT
            if gateway.heartbeats == ASK_AT:
                duration_s = now_s - gateway.whole_s + MARGIN_S
                return Request(t=heartbeat.t, gateway=heartbeat.gateway, duration_s=duration_s)
        elif not heartbeat.counters.get("backfill_owed_s"):
            gateway.whole_s = now_s
        return None
