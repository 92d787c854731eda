"""BerryMed's oximeters, whose BCI protocol is the same over BLE and USB."""

from enum import IntEnum, IntFlag

from firmware_protocol.berrymed.packets import Decoder, encode

__all__ = ["Decoder", "encode"]

BAUD = 115_200
SERVICE_UUID = "49535343-fe7d-4ae5-8fa9-9fafd205e455"
DATA_UUID = "49535343-1e4d-4bd9-ba61-23c647249616"
RATE_HZ = 100
PACKET_BYTES = 5
NO_WAVE, NO_PULSE, NO_SPO2 = 0, 255, 127


class Column(IntEnum):
    FAULTS = 0
    WAVE = 1
    PULSE = 2
    SPO2 = 3


class Fault(IntFlag):
    """The highest is the nearest to the cause."""

    NO_SIGNAL = 1
    SEARCHING = 2
    NOT_WORN = 4
    SENSOR_UNPLUGGED = 8
