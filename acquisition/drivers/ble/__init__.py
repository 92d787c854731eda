"""Drivers for BLE devices that are on sale."""

from acquisition.drivers.base import Driver
from acquisition.drivers.ble.heart_rate import HeartRateDriver
from acquisition.drivers.ble.movesense import MovesenseDriver
from acquisition.drivers.ble.oximeter import OximeterDriver
from acquisition.drivers.ble.polar import PolarDriver

# A Polar also advertises heart rate, so the more specific drivers come first.
DRIVERS: dict[str, type[Driver]] = {
    "polar": PolarDriver,
    "movesense": MovesenseDriver,
    "oximeter": OximeterDriver,
    "heart-rate": HeartRateDriver,
}
