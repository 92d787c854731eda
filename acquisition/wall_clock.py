"""Ties the monotonic time used inside to the Unix time that is published."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence

from acquisition.pipeline.emitter import Emitter

CHECK_S = 0.5
STEP_S = 0.05

log = logging.getLogger(__name__)


async def follow_wall_clock(
    emitters: Sequence[Emitter], wall_s: Callable[[], float] = time.time
) -> None:
    """NTP slews both clocks alike, so their difference changes only when the wall clock is set."""
    host_s = asyncio.get_running_loop().time

    def measure_epoch_s() -> float:
        # The best of three, since this process can be put aside between the two readings.
        return max(wall_s() - host_s() for _ in range(3))

    epoch_s = measure_epoch_s()
    for emitter in emitters:
        emitter.epoch_s = epoch_s
    while True:
        await asyncio.sleep(CHECK_S)
        step_s = measure_epoch_s() - epoch_s
        if abs(step_s) > STEP_S:
            log.warning("the wall clock was moved by %+.3f s", step_s)
            epoch_s += step_s
            for emitter in emitters:
                emitter.epoch_s = epoch_s
                emitter.event(host_s(), "clock_step", step_s=round(step_s, 6))
