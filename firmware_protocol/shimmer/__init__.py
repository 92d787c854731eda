"""The Shimmer3 ECG unit, with the LogAndStream firmware."""

import math
import struct
from enum import IntEnum

from firmware_protocol.shimmer.packets import Decoder

__all__ = ["Decoder"]

BAUD = 115_200
TICKS_PER_S = 32_768
RATES_HZ = (128, 256, 512, 1024)
TOP_COUNT = (1 << 23) - 1
ACK = b"\xff"
CHIP_SENSORS = (0x10, 0x08)
LEADS = {"II": (0x1E, 0, 3), "I": (0x1F, 0, 4), "V": (0x22, 1, 4)}
"""Each lead's channel id, its chip, and the register that holds its gain."""
CHANNEL_BYTES = dict.fromkeys((0x1D, 0x20), 1) | dict.fromkeys((0, 1, 2, 0x12), 2)
CHANNEL_BYTES |= dict.fromkeys((0x1E, 0x1F, 0x21, 0x22), 3)

_REGISTERS = bytes.fromhex("00A0104040 2D00000203"), bytes.fromhex("00A0104047 0000000201")
_GAINS = 6, 1, 2, 3, 4, 8, 12, math.nan

INQUIRY_REPLY = rb"\xff\x02.{6}(%s)" % b"|".join(
    rb"\x%02x.[\x00-\x3f]{%d}" % (count, count) for count in range(1, 33)
)
REGISTERS_REPLY = rb"\xff\x62\x0a.{10}"


class Command(IntEnum):
    INQUIRE = 0x01
    SET_RATE = 0x05
    START = 0x07
    SET_SENSORS = 0x08
    STOP = 0x20
    WRITE_REGISTERS = 0x61
    READ_REGISTERS = 0x63


def set_rate(rate_hz: int) -> bytes:
    return struct.pack("<BH", Command.SET_RATE, TICKS_PER_S // rate_hz)


def set_sensors(chips: int) -> bytes:
    return bytes([Command.SET_SENSORS, sum(CHIP_SENSORS[:chips]), 0, 0])


def write_registers(chip: int, rate_hz: int) -> bytes:
    """The vendor's values for an ECG, with the converter at or above the packets' rate."""
    speed = math.ceil(math.log2(rate_hz / 125))
    return bytes([Command.WRITE_REGISTERS, chip, 0, 10, speed]) + _REGISTERS[chip][1:]


def read_registers(chip: int) -> bytes:
    return bytes([Command.READ_REGISTERS, chip, 0, 10])


def mv_per_count(register: int) -> float:
    return 2420 / _GAINS[register >> 4 & 7] / TOP_COUNT


def decode_inquiry(reply: bytes) -> tuple[int, bytes]:
    """Of what `INQUIRY_REPLY` matched: the ticks between packets, and the channels' ids."""
    return int.from_bytes(reply[2:4], "little"), reply[10:]
