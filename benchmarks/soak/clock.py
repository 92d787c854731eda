"""An event loop with real sockets and files, whose time leaps whenever nothing is ready."""

import asyncio
import selectors
import time
from collections.abc import Coroutine
from functools import partial
from unittest.mock import patch

from acquisition.wall_clock import WallClock


class _Selector(selectors.EpollSelector):
    now_s = 1000.0

    def select(self, timeout=None):
        # On loopback, what was sent can be read as soon as `send` returns.
        ready = super().select(0)
        if not ready:
            self.now_s += timeout
        return ready


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        super().__init__(_Selector())

    def time(self) -> float:
        return self._selector.now_s

    def run_in_executor(self, executor, function, *arguments):
        """At once, since time would run away from a thread."""
        future = self.create_future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


def run(job: Coroutine):
    with asyncio.Runner(loop_factory=_Loop) as runner:
        now_s, epoch_s = runner.get_loop().time, time.time()

        def wall_s() -> float:
            return epoch_s + now_s()

        with (
            patch("time.time", wall_s),
            patch("time.time_ns", lambda: round(wall_s() * 1e9)),
            patch("paho.mqtt.client.time_func", now_s),
            patch("acquisition.gateway.WallClock", partial(WallClock, wall_s)),
        ):
            return runner.run(job)
