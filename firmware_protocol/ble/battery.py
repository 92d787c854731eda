"""The Bluetooth SIG's Battery service."""

from firmware_protocol.ble.fields import Reader, sig_uuid

SERVICE_UUID = sig_uuid(0x180F)
LEVEL_UUID = sig_uuid(0x2A19)


def encode(percent: int) -> bytes:
    return bytes([percent])


def decode(data: bytes) -> int | None:
    """Percent, or None for a reserved value."""
    percent = Reader(data).unsigned(1)
    return percent if percent <= 100 else None
