"""The ProtoCentral HealthyPi, models 4 and 5."""

from enum import IntEnum

from firmware_protocol.healthypi.frames import Decoder, encode

__all__ = ["Decoder", "encode"]

BAUD = 115_200
RATES_HZ = {4: 125, 5: 128}
ECG_BITS = {4: 16, 5: 18}
ECG_DELAYS = {4: 80, 5: 0}
"""Samples by which the ECG trails the PPG: model 4 passes it through a filter of 161 taps."""
ZEPHYR_FACTOR = 256
"""Model 5's Zephyr firmware multiplies the ECG's counts by this."""

START, STOP = b"\xaa\x55\x10\x00\x00", b"\xaa\x55\x11\x00\x00"
"""For model 5's Arduino firmware. The others send without being asked."""


class Column(IntEnum):
    MODEL = 0
    ECG = 1
    RED = 2
    INFRARED = 3
    LEAD_OFF = 4
    BREATHING = 5
    CENTIDEGREES = 6
    SPO2 = 7
    HEART_RATE = 8
    BREATHING_RATE = 9
