"""Running coroutines side by side."""

import asyncio
from collections.abc import Coroutine
from typing import Any

CHORES_S = 0.5


async def race(*jobs: Coroutine[Any, Any, object]) -> None:
    """Run `jobs` until one ends, cancel and await the others, and raise what the first raised."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    next(task for task in tasks if task in done).result()


async def pause(duration_s: float) -> None:
    """Sleep to the multiple of `CHORES_S` nearest to so long, so that chores share a wake-up."""
    now_s = asyncio.get_running_loop().time()
    await asyncio.sleep(round((now_s + duration_s) / CHORES_S) * CHORES_S - now_s)


def honour_cancel() -> None:
    """Raise a cancellation that a library swallowed, as Python 3.11's `wait_for` can."""
    task = asyncio.current_task()
    if task is not None and task.cancelling():
        raise asyncio.CancelledError


class Backoff:
    """Waits twice as long after each failure, up to a limit."""

    FIRST_S = 0.25
    LONGEST_S = 5.0

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._delay_s = self.FIRST_S

    async def wait(self) -> None:
        honour_cancel()
        delay_s, self._delay_s = self._delay_s, min(2 * self._delay_s, self.LONGEST_S)
        await asyncio.sleep(delay_s)
