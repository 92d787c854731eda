"""From a device's configuration to its session."""

import asyncio
from collections.abc import Iterable
from functools import partial

from acquisition.analyses.patient import Patient
from acquisition.config import Config, DeviceConfig
from acquisition.drivers.base import Setup
from acquisition.drivers.registry import find_driver
from acquisition.emitter import Emitter
from acquisition.links.ble import Adapter
from acquisition.links.serial import open_serial
from acquisition.pipeline.device import Pipeline
from acquisition.session import OpenLink, Session
from streaming.messages import Alarm


def build_session(
    config: Config,
    device: DeviceConfig,
    open_link: OpenLink,
    patient: Patient,
    out: Emitter,
    standing: Iterable[Alarm] = (),
) -> Session:
    options = config.options(device)
    pipeline = Pipeline(options, out, patient, bed=config.bed(device.bed))
    pipeline.alarms.resume(standing, asyncio.get_running_loop().time())
    setup = Setup(options.block_s, dict(device.signals.items()), device.settings)
    kind = find_driver(device.driver)
    driver = partial(kind, setup=setup)
    return Session(open_link, driver, pipeline, config.gateway.id, kind.occasional)


def link_opener(device: DeviceConfig, adapter: Adapter) -> OpenLink:
    if device.address is not None:
        return partial(adapter.open, device.address)
    baud = find_driver(device.driver).baud
    assert device.port is not None
    assert baud is not None
    return partial(open_serial, device.port, baud)
