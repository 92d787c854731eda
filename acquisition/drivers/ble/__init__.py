"""Drivers for BLE devices that are on sale."""

from acquisition.drivers.base import Driver

DRIVERS: dict[str, type[Driver]] = {}
