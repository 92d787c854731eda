"""Whether the pipeline moves, judged from the statuses that leave it."""

import asyncio

from acquisition.gateway import Gateway
from streaming.messages import Place, Status
from streaming.wire import decode

CHECK_S = 1.0
STALL_S = 15.0
UNANSWERED_S = 60.0
"""By then an embedded broker that does not answer has been replaced several times, in vain."""


class Pulse:
    """A streaming device moves while its samples are counted, any other while it reports.

    So a sensor that is unplugged is no stall: its session is alive, and says what is wrong.
    """

    def __init__(self, gateway: Gateway) -> None:
        self.gateway = gateway
        self._now_s = asyncio.get_running_loop().time
        self._moved: dict[Place, tuple[object, float]] = {}
        self._answered = -1, self._now_s()

    @property
    def stalled(self) -> list[Place]:
        since_s = self._now_s() - STALL_S
        return [place for place, (_, moved_s) in self._moved.items() if moved_s < since_s]

    @property
    def is_moving(self) -> bool:
        """One device that is stuck must not have the others restarted."""
        if (
            not self.gateway.config.mqtt.brokers
            and self._now_s() - self._answered[1] > UNANSWERED_S
        ):
            return False
        return not self._moved or len(self.stalled) < len(self._moved)

    def statuses(self) -> dict[Place, Status | None]:
        return {place: self._status(place) for place in self.gateway.sessions}

    async def follow(self) -> None:
        while True:
            before, self._moved = self._moved, {}
            for place, status in self.statuses().items():
                mark, last = _progress(status), before.get(place)
                self._moved[place] = last if last and last[0] == mark else (mark, self._now_s())
            if (answers := self.gateway.publisher.answers) != self._answered[0]:
                self._answered = answers, self._now_s()
            await asyncio.sleep(CHECK_S)

    def _status(self, place: Place) -> Status | None:
        topic = Status(t=0, bed=place[0], device=place[1], gateway="", link="").topic
        parcel = self.gateway.publisher.retained(topic)
        status = decode(parcel.payload) if parcel else None
        return status if isinstance(status, Status) else None


def _progress(status: Status | None) -> object:
    if status is None:
        return None
    return ("samples", status.counters["samples"]) if status.rates else ("reports", status.seq)
