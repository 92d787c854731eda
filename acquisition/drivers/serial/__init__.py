"""Drivers for serial devices that are on sale."""

from acquisition.drivers.base import Driver
from acquisition.drivers.serial.berrymed import BerryMedDriver
from acquisition.drivers.serial.bitalino import BitalinoDriver
from acquisition.drivers.serial.cyton import CytonDriver
from acquisition.drivers.serial.healthypi import HealthyPiDriver
from acquisition.drivers.serial.lines.driver import LinesDriver
from acquisition.drivers.serial.shimmer import ShimmerDriver

DRIVERS: dict[str, type[Driver]] = {
    "cyton": CytonDriver,
    "bitalino": BitalinoDriver,
    "healthypi": HealthyPiDriver,
    "shimmer": ShimmerDriver,
    "berrymed": BerryMedDriver,
    "lines": LinesDriver,
}
