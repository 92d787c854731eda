"""Ties the monotonic time used inside to the Unix time that is published."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable

from acquisition.emitter import Emitter
from streaming.tasks import pause

CHECK_S = 0.5
STEP_S = 0.05
ASLEEP_S = 2.0

log = logging.getLogger(__name__)


class WallClock:
    """NTP slews both clocks alike, so their difference changes only when the wall clock is set."""

    def __init__(self, wall_s: Callable[[], float] = time.time) -> None:
        self._wall_s = wall_s
        self._host_s = asyncio.get_running_loop().time
        self._slept_s = _slept_s()
        self.epoch_s = self._measure_epoch_s()
        """Unix time at host time zero."""

    async def follow(self, emitters: Callable[[], Iterable[Emitter]]) -> None:
        while True:
            await pause(CHECK_S)
            step_s = self._measure_epoch_s() - self.epoch_s
            slept_s, self._slept_s = self._slept_s, _slept_s()
            # After a suspend the wall clock is right on both sides, and the time has really passed.
            details = {"asleep": True} if self._slept_s - slept_s > ASLEEP_S else {}
            if abs(step_s) > STEP_S:
                log.warning("the wall clock was moved by %+.3f s", step_s)
                self.epoch_s += step_s
                for emitter in emitters():
                    emitter.epoch_s = self.epoch_s
                    emitter.event(self._host_s(), "clock_step", step_s=round(step_s, 6), **details)

    def _measure_epoch_s(self) -> float:
        # The best of three, since this process can be put aside between the two readings.
        return max(self._wall_s() - self._host_s() for _ in range(3))


def _slept_s() -> float:
    """How long the machine has been suspended since it booted."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) - time.clock_gettime(time.CLOCK_MONOTONIC)
