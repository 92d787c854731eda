"""Drivers for BLE devices that are on sale."""

from acquisition.drivers.base import Driver
from acquisition.drivers.ble.cuff import CuffDriver
from acquisition.drivers.ble.heart_rate import HeartRateDriver
from acquisition.drivers.ble.movesense import MovesenseDriver
from acquisition.drivers.ble.nonin import NoninDriver
from acquisition.drivers.ble.oximeter import OximeterDriver
from acquisition.drivers.ble.polar import PolarDriver
from acquisition.drivers.ble.wellue import WellueEcgDriver, WellueRingDriver

# A Polar also advertises heart rate, so the more specific drivers come first.
DRIVERS: dict[str, type[Driver]] = {
    "polar": PolarDriver,
    "movesense": MovesenseDriver,
    "nonin": NoninDriver,
    "wellue-ecg": WellueEcgDriver,
    "wellue-ring": WellueRingDriver,
    "cuff": CuffDriver,
    "oximeter": OximeterDriver,
    "heart-rate": HeartRateDriver,
}
