"""The OpenBCI Cyton, through its USB dongle."""

from firmware_protocol.cyton.packets import Decoder, encode

__all__ = ["Decoder", "encode"]

BAUD = 115_200
RATE_HZ = 250
ACCEL_RATE_HZ = 25
CHANNELS = 8
PACKET_BYTES = 33
BITS = 24
GAINS = (1, 2, 4, 6, 8, 12, 24)
G_PER_COUNT = 1 / 8000

START, STOP, RESET, DEFAULTS, EIGHT_CHANNELS = b"b", b"s", b"v", b"d", b"c"
REPLY_END = b"$$$"


def mv_per_count(gain: int) -> float:
    return 4500 / gain / ((1 << BITS - 1) - 1)


def set_channel(number: int, *, on: bool, gain: int, srb2: bool) -> bytes:
    """A normal input, which feeds the bias drive while it is on."""
    return b"x%d%d%d0%d%d0X" % (number, not on, GAINS.index(gain), on, on and srb2)
