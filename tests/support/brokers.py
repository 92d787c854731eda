"""Real brokers on loopback, and waiting for what they deliver."""

import asyncio
import os
import socket
import tempfile
import time
from asyncio.subprocess import DEVNULL
from contextlib import asynccontextmanager, suppress
from itertools import cycle, islice
from pathlib import Path

from streaming import Subscriber
from streaming.children import start_child, stop_child
from streaming.mqtt.address import BrokerAddress
from streaming.mqtt.embedded import embedded_broker
from tests.support.log import Log
from tests.support.programs import require

PATIENCE_S = 90


# Each worker has its own ports, below those that the kernel hands out, so that nothing else takes
# one before its server has started.
_FIRST_PORT = 12_000 + 1000 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 20)
_PORTS = cycle(range(_FIRST_PORT, _FIRST_PORT + 1000))


def free_address():
    for port in islice(_PORTS, 1000):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return BrokerAddress("127.0.0.1", port)
    raise OSError(f"no free port from {_FIRST_PORT} on")


async def until(condition, every_s=0.02):
    """A costly condition, such as one that reads a journal, gets a tenth of a core at most."""
    async with asyncio.timeout(PATIENCE_S):
        while True:
            began_s = time.thread_time()
            if condition():
                return
            await asyncio.sleep(max(every_s, 10 * (time.thread_time() - began_s)))


def is_listening(address):
    with suppress(OSError), socket.create_connection((address.host, address.port)):
        return True
    return False


@asynccontextmanager
async def mosquitto(address):
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "mosquitto.conf")
        config.write_text(  # noqa: ASYNC240
            f"set_tcp_nodelay true\nlistener {address.port} {address.host}\nallow_anonymous true\n"
        )
        process = await start_child(require("mosquitto"), "-c", config, stderr=DEVNULL)
        try:
            await until(lambda: is_listening(address))
            yield process
        finally:
            await stop_child(process)


BROKERS = {"embedded": embedded_broker, "mosquitto": mosquitto}


@asynccontextmanager
async def listening(address, **options):
    """A log that fills with all that the broker delivers."""
    log = Log()

    async def collect():
        async for message in subscriber:
            log.append(message)

    urls = address if isinstance(address, list) else str(address)
    async with Subscriber(urls, **{"max_age_s": None, **options}) as subscriber:
        task = asyncio.create_task(collect())
        await until(lambda: subscriber.connected)
        yield log
    await task
