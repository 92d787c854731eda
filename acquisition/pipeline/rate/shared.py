"""What the rate loops of one device share: its link."""

from collections import Counter
from collections.abc import Callable
from typing import Any, Protocol


class Loop(Protocol):
    @property
    def claimed_bytes_per_s(self) -> float: ...

    def describe(self) -> dict[str, Any]: ...


class RateControl:
    def __init__(self, budget_bytes_per_s: float, counters: Counter[str]) -> None:
        self.loops: dict[str, Loop] = {}
        self.on_request: Callable[[], None] = lambda: None
        self._budget_bytes_per_s = budget_bytes_per_s
        self._counters = counters
        self._requests: dict[str, float] = {}

    def spare_bytes_per_s(self, loop: Loop) -> float:
        """What the other signals leave for this one. First come, first served."""
        others = (other for other in self.loops.values() if other is not loop)
        return self._budget_bytes_per_s - sum(other.claimed_bytes_per_s for other in others)

    def request(self, signal: str, rate_hz: float) -> None:
        self._requests[signal] = rate_hz
        self.on_request()

    def take_requests(self) -> dict[str, float]:
        requests, self._requests = self._requests, {}
        return requests

    def count_saved(self, size_bytes: float) -> None:
        self._counters["bytes_saved"] += round(size_bytes)

    def describe(self) -> dict[str, dict[str, Any]]:
        return {signal: loop.describe() for signal, loop in self.loops.items()}
