"""Tells a message's first arrival from a later one, live or backfilled."""

from streaming.messages import Backfill, DeviceMessage
from streaming.spans import Spans

MAX_STREAMS = 100_000
MAX_HOLES = 1024


class Repeats:
    def __init__(self) -> None:
        self._seen: dict[tuple[str, str], Spans] = {}

    def is_repeat(self, message: DeviceMessage) -> bool:
        topic = message.topic
        if isinstance(message, Backfill):
            topic = f"{topic.rsplit('/', 2)[0]}/raw/{message.signal}"
        # Taken out and put back, so that the first is always the longest unused.
        seen = self._seen[topic, message.run] = self._seen.pop((topic, message.run), Spans())
        if len(self._seen) > MAX_STREAMS:
            del self._seen[next(iter(self._seen))]
        if message.seq in seen:
            return True
        seen.add(message.seq, message.seq + 1)
        if len(seen) > MAX_HOLES:
            seen.remove(*next(iter(seen)))
        return False
