"""`vitalgate monitor`: an ordinary subscriber that serves a web page."""

import asyncio
import math
from collections.abc import Sequence

from streaming.monitor.access import Access
from streaming.monitor.server import Monitor
from streaming.mqtt.security import Security
from streaming.mqtt.subscriber import Subscriber
from streaming.tasks import race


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
        await race(monitor.collect(), asyncio.sleep(duration_s))
