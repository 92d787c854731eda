"""Accounts for each sample that a subscriber should have got, in little memory."""

from collections import defaultdict
from typing import NamedTuple

from streaming import Alarm, Event, Message, Raw
from streaming.spans import Spans

SEAM_S = 0.001
ESTIMATE_S = 0.05


class _Block(NamedTuple):
    start_s: float
    end_s: float
    device_s: float
    samples: int
    rate_hz: float


class Signal:
    """Blocks come in any order. Each is compared with the one before it, and then forgotten."""

    def __init__(self) -> None:
        self.samples = 0
        self.gaps: list[Event] = []
        self._last: _Block | None = None
        self._holes: list[tuple[_Block, _Block]] = []
        self._early: dict[int, _Block] = {}
        self._next = 0

    @property
    def waiting(self) -> int:
        """Blocks that have come after one that has not."""
        return len(self._early)

    def take(self, raw: Raw) -> None:
        self.samples += len(raw.data)
        self._early[raw.seq] = _Block(raw.t, raw.end, raw.device_t, len(raw.data), raw.nominal_rate)
        while block := self._early.pop(self._next, None):
            last = self._last
            if last and (_skipped(last, block) or abs(block.start_s - last.end_s) > SEAM_S):
                self._holes.append((last, block))
            self._last, self._next = block, self._next + 1

    def unexplained(self) -> list[str]:
        """Holes without their gap event. Only over a reboot may a gap be an estimate."""
        found = []
        for before, after in self._holes:
            gaps = [gap.details for gap in self.gaps if abs(gap.t - before.end_s) <= SEAM_S]
            hole_s, skipped = after.start_s - before.end_s, _skipped(before, after)
            if not any(
                abs(gap["duration_s"] - hole_s) < ESTIMATE_S
                if gap["estimated"] or before.rate_hz != after.rate_hz
                else gap["samples"] == skipped
                for gap in gaps
            ):
                found.append(f"{hole_s:.3f} s or {skipped} samples at {before.end_s:.3f}: {gaps}")
        return found


def _skipped(before: _Block, after: _Block) -> int:
    """By the device's own clock."""
    return round((after.device_s - before.device_s) * before.rate_hz) - before.samples


class Audit:
    def __init__(self) -> None:
        self.signals: defaultdict[str, Signal] = defaultdict(Signal)
        self.backfilled = self.repeated = 0
        self._seen: defaultdict[str, Spans] = defaultdict(Spans)

    def take(self, message: Message) -> None:
        if not isinstance(message, Raw | Event | Alarm):
            return
        seen = self._seen[message.topic.replace("/backfill/", "/raw/")]
        self.repeated += message.seq in seen
        seen.add(message.seq, message.seq + 1)
        if isinstance(message, Raw):
            self.backfilled += message.kind == "backfill"
            self.signals[message.signal].take(message)
        elif isinstance(message, Event) and message.name == "gap":
            self.signals[message.details["signal"]].gaps.append(message)

    def missing(self, sent: dict[str, int], kind: str) -> tuple[int, int]:
        """How many of a kind never came, and how many were sent."""
        counts = {topic: count for topic, count in sent.items() if f"/{kind}/" in f"{topic}/"}
        came = sum(stop - start for topic in counts for start, stop in self._seen[topic])
        return sum(counts.values()) - came, sum(counts.values())
