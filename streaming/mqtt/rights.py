"""Notices the beds whose messages a broker confirms and then drops."""

import asyncio
import logging
from collections.abc import Callable

from streaming.messages import Command, Status
from streaming.mqtt.claims import Claims
from streaming.mqtt.connection import Connection
from streaming.mqtt.inbox import Inbox, statuses_of
from streaming.tasks import pause
from streaming.wire import encode

CHECK_S = 2.0
ECHO_S = 5.0
"""A status is sent every 2 s, so one should have come back within this time."""
ASK_S = 30.0

log = logging.getLogger(__name__)


def denial(bed: str) -> str:
    return f"the broker drops what this gateway sends for {bed}; check this user's rights"


class Rights:
    def __init__(self, claims: Claims, inbox: Inbox, connection: Connection) -> None:
        self.denied: tuple[str, ...] = ()
        self._claims = claims
        self._inbox = inbox
        self._connection = connection
        self._deaf: set[str] = set()

    async def follow(self, keeps_up: Callable[[], bool]) -> None:
        """A status that does not come back was dropped, or this user may not read it."""
        now_s = asyncio.get_running_loop().time
        asked: set[str] = set()
        asked_s = now_s()
        while True:
            await pause(CHECK_S)
            if not keeps_up():
                continue
            quiet = self._claims.unechoed(now_s() - ECHO_S)
            denied = set(self.denied) & quiet.keys()
            if quiet and (quiet.keys() - asked or now_s() - asked_s > ASK_S):
                denied, asked_s = await self._ask(quiet), now_s()
                denied &= self._claims.unechoed(now_s() - ECHO_S).keys()
                for bed in sorted(quiet.keys() - denied - self._deaf):
                    if bed in self._claims.unechoed(now_s() - ECHO_S):
                        self._deaf.add(bed)
                        log.warning(
                            "cannot read %s, so only a monitor would notice another gateway "
                            "at that bed; check this user's rights",
                            statuses_of(bed),
                        )
            asked = set(quiet)
            for bed in sorted(denied.difference(self.denied)):
                log.error("%s", denial(bed))
            self.denied = tuple(sorted(denied))

    async def _ask(self, quiet: dict[str, Status]) -> set[str]:
        refused = await self._connection.refusals({s.topic: encode(s) for s in quiet.values()})
        if refused is not None:
            return {bed for bed, status in quiet.items() if status.topic in refused}
        # NATS has no MQTT 5, but says which subscriptions it refuses.
        forbidden = self._inbox.forbidden
        is_heard = asyncio.get_running_loop().time() - self._claims.echo_s < ECHO_S
        return {
            bed
            for bed, status in quiet.items()
            if (is_heard and statuses_of(bed) not in forbidden)
            or Command.topic_for(bed, status.device) in forbidden
        }
