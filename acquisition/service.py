"""Starts and stops the parts of a gateway in order: broker, journal, publisher, devices."""

import gc
import secrets
import socket
import zlib
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

from acquisition.config import Config, load_runnable
from acquisition.gateway import Gateway
from acquisition.operation import systemd
from acquisition.operation.pulse import Pulse
from acquisition.operation.reload import keep_reloading, on_hangup
from streaming.journal.recorder import Recorder
from streaming.mqtt.backfill import Backfiller
from streaming.mqtt.embedded import embedded_broker
from streaming.mqtt.publisher import Publisher
from streaming.tasks import race


async def serve(config: Config) -> None:
    """Run until cancelled. Then the devices stop, their last data goes out, and the broker ends."""
    async with open_gateway(config) as gateway:
        await gateway.run()


async def operate(path: Path) -> None:
    """As `serve`, with what a service needs: reloading, health, readiness and the watchdog."""
    hangup = on_hangup()
    config = load_runnable(path)
    async with AsyncExitStack() as stack:
        gateway = await stack.enter_async_context(open_gateway(config))
        pulse, port, watchdog_s = Pulse(gateway), config.health.port, systemd.watchdog_s()
        if port:
            from acquisition.operation.endpoint import endpoint  # aiohttp is slow to import.

            await stack.enter_async_context(endpoint(pulse, port))
        jobs = [gateway.run(), keep_reloading(gateway, path, hangup)]
        if port or watchdog_s:
            jobs.append(pulse.follow())
        if watchdog_s:
            jobs.append(systemd.feed_watchdog(watchdog_s, lambda: pulse.is_moving))
        gc.freeze()  # Or each full collection would stop all beds while it walks the libraries.
        # Ready even without a broker or a device: it records, and waits for both.
        systemd.notify("READY=1")
        stack.callback(systemd.notify, "STOPPING=1")
        await race(*jobs)


@asynccontextmanager
async def open_gateway(config: Config) -> AsyncIterator[Gateway]:
    name, mqtt, run = config.gateway.id, config.mqtt, secrets.token_hex(6)
    async with AsyncExitStack() as stack:
        broker = None
        if not mqtt.brokers:
            broker = await stack.enter_async_context(embedded_broker(mqtt.listen, mqtt.security))
        recorder = backfiller = None
        if config.journal.enabled:
            recorder = Recorder(config.gateway.data_dir / name, config.journal.quota_bytes)
            await stack.enter_async_context(recorder)
            if mqtt.backfill_per_s:
                backfiller = Backfiller(recorder, mqtt.backfill_per_s)
        brokers = mqtt.brokers or [mqtt.listen]
        host = _host(config.gateway.data_dir)
        publisher = Publisher(brokers, name, run, backfiller, security=mqtt.security, host=host)
        if broker:
            broker.answers = lambda: publisher.answers
        await stack.enter_async_context(publisher)
        yield Gateway(config, run, publisher, recorder)


def _host(data_dir: Path) -> str:
    """The same after a restart, and different for boxes that have all kept one host name."""
    mark = bytes(data_dir.absolute())
    with suppress(OSError):
        mark += Path("/etc/machine-id").read_bytes()
    return f"{socket.gethostname()[:40]}/{zlib.crc32(mark):08x}"
