"""Starts and stops the parts of a gateway in order: broker, journal, publisher, devices."""

import secrets
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from acquisition.config import Config
from acquisition.gateway import Gateway
from streaming.journal.recorder import Recorder
from streaming.mqtt.backfill import Backfiller
from streaming.mqtt.embedded import embedded_broker
from streaming.mqtt.publisher import Publisher


async def serve(config: Config) -> None:
    """Run until cancelled. Then the devices stop, their last data goes out, and the broker ends."""
    async with open_gateway(config) as gateway:
        await gateway.run()


@asynccontextmanager
async def open_gateway(config: Config) -> AsyncIterator[Gateway]:
    name, mqtt, run = config.gateway.id, config.mqtt, secrets.token_hex(6)
    async with AsyncExitStack() as stack:
        if not mqtt.brokers:
            await stack.enter_async_context(embedded_broker(mqtt.listen))
        recorder = backfiller = None
        if config.journal.enabled:
            recorder = Recorder(config.gateway.data_dir / name, config.journal.quota_bytes)
            await stack.enter_async_context(recorder)
            if mqtt.backfill_per_s:
                backfiller = Backfiller(recorder, mqtt.backfill_per_s)
        publisher = Publisher(mqtt.brokers or [mqtt.listen], name, run, backfiller)
        await stack.enter_async_context(publisher)
        yield Gateway(config, run, publisher, recorder)
