"""The running gateway: a session per device, one publisher, and perhaps a broker."""

import secrets
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial

from acquisition.config import Config, DeviceConfig
from acquisition.drivers.base import Setup
from acquisition.drivers.registry import find_driver
from acquisition.links.ble import Adapter
from acquisition.links.serial import open_serial
from acquisition.pipeline.body import Body
from acquisition.pipeline.device import Pipeline
from acquisition.pipeline.emitter import Emitter
from acquisition.session import OpenLink, Session
from acquisition.wall_clock import follow_wall_clock
from streaming.messages import Message
from streaming.mqtt.embedded import embedded_broker
from streaming.mqtt.publisher import Publisher
from streaming.tasks import race


async def serve(config: Config) -> None:
    """Run until cancelled. Then the devices stop, their last data goes out, and the broker ends."""
    run = secrets.token_hex(6)
    publisher = Publisher(config.mqtt.brokers or [config.mqtt.listen], config.gateway.id, run)
    async with AsyncExitStack() as stack:
        if not config.mqtt.brokers:
            await stack.enter_async_context(embedded_broker(config.mqtt.listen))
        await stack.enter_async_context(publisher)

        adapter = Adapter()
        bodies = {device.bed: Body() for device in config.devices}
        sessions = [
            build_session(config, d, link_opener(d, adapter), bodies[d.bed], run, publisher.publish)
            for d in config.devices
        ]
        await race(
            follow_wall_clock([session.pipeline.out for session in sessions]),
            *(session.run() for session in sessions),
        )


def build_session(
    config: Config,
    device: DeviceConfig,
    open_link: OpenLink,
    body: Body,
    run: str,
    sink: Callable[[Message], None],
) -> Session:
    options = config.options(device)
    pipeline = Pipeline(options, Emitter(device.bed, device.id, run, sink), body)
    setup = Setup(options.block_s, dict(device.signals.items()), device.settings)
    driver = partial(find_driver(device.driver), setup=setup)
    return Session(open_link, driver, pipeline, config.gateway.id)


def link_opener(device: DeviceConfig, adapter: Adapter) -> OpenLink:
    if device.address is not None:
        return partial(adapter.open, device.address)
    baud = find_driver(device.driver).baud
    assert device.port is not None
    assert baud is not None
    return partial(open_serial, device.port, baud)
