"""An event loop on which waiting takes no time."""

import asyncio
import selectors
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")


class _Selector(selectors.SelectSelector):
    now_s = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            raise RuntimeError("nothing is left to wait for")
        self.now_s += timeout
        return []


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self, start_s: float) -> None:
        self._clock = _Selector()
        self._clock.now_s = start_s
        super().__init__(self._clock)

    def time(self) -> float:
        return self._clock.now_s


def run(job: Coroutine[Any, Any, T], start_s: float = 1000.0) -> T:
    """Like `asyncio.run`, for a job that does no I/O through the loop."""
    with asyncio.Runner(loop_factory=lambda: _Loop(start_s)) as runner:
        return runner.run(job)
