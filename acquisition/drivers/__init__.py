"""One device's conversation over a link."""

from acquisition.drivers import ble, serial
from acquisition.drivers.base import Driver
from acquisition.drivers.native import NativeDriver

DRIVERS: dict[str, type[Driver]] = {"native": NativeDriver, **ble.DRIVERS, **serial.DRIVERS}
