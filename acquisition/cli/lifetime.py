"""How a long-running command ends."""

import asyncio
import signal
import time
from collections.abc import Coroutine
from typing import Any

import uvloop

from streaming.tasks import race


class _Loop(uvloop.Loop):
    # Its own clock counts milliseconds and stands still within a turn: too coarse to time frames.
    time = staticmethod(time.monotonic)


def run_until_stopped(job: Coroutine[Any, Any, object]) -> None:
    """Run `job` until it ends; a signal cancels it once, and lets it clean up in peace.

    The job starts after the handlers are set, so it can take SIGHUP for itself.
    """
    with asyncio.Runner(loop_factory=_Loop) as runner:
        runner.run(race(_signalled(), job))


async def _signalled() -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    await stop.wait()
