"""How a long-running command ends."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import Any

from streaming.tasks import race


def run_until_stopped(job: Coroutine[Any, Any, object]) -> None:
    """Run `job` until it ends; a signal cancels it once, and lets it clean up in peace.

    The job starts after the handlers are set, so it can take SIGHUP for itself.
    """
    asyncio.run(race(_signalled(), job))


async def _signalled() -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    await stop.wait()
