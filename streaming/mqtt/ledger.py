"""Which of the journal's batches subscribers may not have got."""

from collections import deque
from collections.abc import Iterable, Mapping

from streaming.spans import Span, Spans

LANES = ("events", "blocks")
"""What is sent again, in this order; alarms count as events."""
OPEN = 2**53
"""The end of a span that is still growing."""
MARGIN_HEARTBEATS = 3
"""A broker can confirm data and die before passing it on, so the newest stays in doubt."""
MAX_SPANS = 256

Owed = dict[str, list[Span]]


class Ledger:
    """`unsent` is the work ahead. `in_doubt` is what would be owed if the link failed now."""

    def __init__(self, owed: Mapping[str, Iterable[Span]], position: int) -> None:
        self.unsent = {lane: Spans(owed.get(lane, ())) for lane in LANES}
        self.in_doubt = self.snapshot(position)
        self._confirmed: deque[Owed] = deque(maxlen=MARGIN_HEARTBEATS)

    @property
    def is_open(self) -> bool:
        """Whether what is published now is owed as well."""
        return OPEN - 1 in self.unsent[LANES[0]]

    def snapshot(self, position: int) -> Owed:
        """What is owed if all that was published before `position` has arrived."""
        return {lane: list(Spans([*self.unsent[lane], (position, OPEN)])) for lane in LANES}

    def confirm(self, snapshot: Owed) -> None:
        """The broker has answered a heartbeat that was sent after this snapshot."""
        self._confirmed.append(snapshot)
        if len(self._confirmed) == MARGIN_HEARTBEATS:
            self.in_doubt = self._confirmed[0]

    def interrupt(self) -> None:
        """Messages were lost, or may have been."""
        self._confirmed.clear()
        for lane, spans in self.in_doubt.items():
            for span in spans:
                self.unsent[lane].add(*span)

    def owe_from(self, position: int) -> None:
        for spans in self.unsent.values():
            spans.add(position, OPEN)

    def close(self, position: int) -> None:
        """From `position` on, messages arrive live again."""
        for spans in self.unsent.values():
            spans.remove(position, OPEN)
            if len(spans) > MAX_SPANS:
                (start, _), *_, (_, stop) = spans
                spans.add(start, stop)
