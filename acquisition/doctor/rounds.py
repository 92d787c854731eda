"""All the checks, in order."""

import asyncio
import os
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from acquisition.config import Config, load_runnable
from acquisition.doctor import devices, machine, network, units
from acquisition.doctor.disk import check_disk
from acquisition.doctor.findings import Finding
from acquisition.doctor.neighbours import check_neighbours
from streaming.errors import InputError


async def examine(paths: Sequence[Path]) -> AsyncIterator[Finding]:
    """The box, and then each configuration: by default, those of the units."""
    paths = paths or sorted(units.CONFIGS.glob("*.toml"))
    if all(map(units.unit_of, paths)):
        units.become_units_user()
    configs = {path: _load(path) for path in paths}
    valid = {path: config for path, config in configs.items() if isinstance(config, Config)}
    wanted = [device for config in valid.values() for device in config.devices]

    yield machine.check_user()
    yield machine.check_clock()
    yield await machine.check_bluetooth(needed=any(device.address for device in wanted))
    for finding in machine.check_usb_ports({d.port.resolve() for d in wanted if d.port}):
        yield finding
    if monitor := units.check_unit(units.MONITOR):
        yield monitor
    if not paths:
        yield _no_configuration()
    for path, config in configs.items():
        if isinstance(config, Config):
            async for finding in _examine_gateway(path, config):
                yield finding
        else:
            yield config
    for finding in check_neighbours(valid):
        yield finding


async def _examine_gateway(path: Path, config: Config) -> AsyncIterator[Finding]:
    unit, running = units.unit_of(path), units.is_running(path)
    yield Finding("ok", str(path), f"valid, and its gateway {'runs' if running else 'is stopped'}")
    if unit and (finding := units.check_unit(unit)):
        yield finding
    yield check_disk(config, under_unit=unit is not None)
    if config.health.port and not running:
        yield network.check_health_port(config.health.port)
    for finding in await network.check_brokers(config.mqtt, running=running):
        yield finding
    trial = (
        asyncio.to_thread(devices.ask_gateway, config) if running else devices.try_devices(config)
    )
    for finding in await trial:
        yield finding


def _load(path: Path) -> Config | Finding:
    try:
        return load_runnable(path)
    except InputError as error:
        text = "; ".join(str(error).splitlines())
        if units.unit_of(path) and "Permission denied" in text:
            text += f"; give the file the group {units.USER} and mode 640"
        return Finding("FAIL", "configuration", text)


def _no_configuration() -> Finding:
    if os.access(units.CONFIGS, os.F_OK) and not os.access(units.CONFIGS, os.R_OK):
        return Finding("warn", "configuration", f"{units.CONFIGS} is closed to you; use sudo")
    remedy = "name one, to have its disk, broker and devices checked"
    return Finding("warn", "configuration", f"there is none in {units.CONFIGS}; {remedy}")
