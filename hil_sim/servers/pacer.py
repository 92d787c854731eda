"""Running a device in real time."""

import asyncio
from collections.abc import Callable
from math import inf
from typing import NoReturn


class Pacer:
    """Calls `step(now_s)` at the time it last returned, or sooner when woken."""

    def __init__(self, step: Callable[[float], float]) -> None:
        self._step = step
        self._woken = asyncio.Event()

    def wake(self) -> None:
        self._woken.set()

    async def run(self) -> NoReturn:
        loop = asyncio.get_running_loop()
        while True:
            self._woken.clear()
            due_s = self._step(loop.time())
            timer = loop.call_at(due_s, self.wake) if due_s < inf else None
            await self._woken.wait()
            if timer:
                timer.cancel()
