"""Little-endian fields in a notification, which BLE delivers whole and at most 512 bytes long."""

import struct


class MalformedError(ValueError):
    """The bytes do not follow the format."""


def sig_uuid(short: int) -> str:
    return f"0000{short:04x}-0000-1000-8000-00805f9b34fb"


def unsigned(value: int, size: int) -> bytes:
    return value.to_bytes(size, "little")


class Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    @property
    def left(self) -> int:
        return len(self._data) - self._at

    def take(self, size: int) -> bytes:
        if size > self.left:
            raise MalformedError("the packet ends too soon")
        self._at += size
        return self._data[self._at - size : self._at]

    def rest(self) -> bytes:
        return self.take(self.left)

    def unsigned(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def several(self, count: int, size: int) -> tuple[int, ...]:
        return tuple(self.unsigned(size) for _ in range(count))

    def float32(self) -> float:
        return float(struct.unpack("<f", self.take(4))[0])
