"""Drivers by name: our own, and those that other packages register."""

import logging
import re
from importlib.metadata import entry_points

from acquisition.drivers import ble, serial
from acquisition.drivers.base import Driver
from acquisition.drivers.native import NativeDriver
from streaming.errors import InputError
from streaming.messages import IDENTIFIER
from streaming.settings import suggest

GROUP = "vitalgate.drivers"
BUILT_IN: dict[str, type[Driver]] = {"native": NativeDriver, **ble.DRIVERS, **serial.DRIVERS}

log = logging.getLogger(__name__)


def find_driver(name: str) -> type[Driver]:
    """Another package's driver is imported only when named, so a broken one harms no other."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    for entry in entry_points(group=GROUP, name=name):
        try:
            driver = entry.load()
        except Exception as error:
            raise InputError(f"{entry.value} cannot be loaded ({error!r}); reinstall it") from error
        if not (isinstance(driver, type) and issubclass(driver, Driver)):
            raise InputError(f"{entry.value} is no subclass of Driver; correct its entry point")
        return driver
    raise InputError(f"there is no driver {name!r}; {suggest(name, _names())}")


def usable_drivers() -> dict[str, type[Driver]]:
    drivers = {}
    for name in _names():
        try:
            drivers[name] = find_driver(name)
        except InputError as error:
            log.warning("%s", error)
    return drivers


def _names() -> list[str]:
    others = (entry.name for entry in entry_points(group=GROUP))
    return [*BUILT_IN, *(name for name in others if re.fullmatch(IDENTIFIER, name))]
