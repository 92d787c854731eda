"""`vitalgate monitor`: an ordinary subscriber that serves a web page."""

import asyncio
import gc
import math
from collections.abc import Sequence

from streaming.monitor.access import Access
from streaming.monitor.server import Monitor
from streaming.mqtt.security import Security
from streaming.mqtt.subscriber import Subscriber
from streaming.tasks import race

COLLECT_AFTER = 20_000
"""New objects. At Python's 700 each frame sets off the collector, which every few seconds then
stops a large ward for a quarter of a second to walk the waves that it holds."""


async def serve_monitor(
    brokers: Sequence[str],
    access: Access,
    port: int,
    duration_s: float = math.inf,
    security: Security | None = None,
) -> None:
    monitor = Monitor(Subscriber(brokers, max_age_s=None, security=security), access)
    async with monitor.listening(port) as url:
        print(f"The monitor is at {url}", flush=True)
        gc.freeze()
        gc.set_threshold(COLLECT_AFTER)
        await race(monitor.collect(), asyncio.sleep(duration_s))
