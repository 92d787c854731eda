"""What a model of a device consists of."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from hil_sim.board import Board
from hil_sim.hardware import Hardware
from streaming.settings import Table

Flag = Literal["read", "write", "write-without-response", "notify", "indicate"]
Gatt = Mapping[str, Mapping[str, tuple[Flag, ...]]]
"""Service UUID -> characteristic UUID -> what the characteristic allows."""


class Firmware:
    """One side of a device's conversation. Each boot makes a new instance."""

    default_name: ClassVar[str]
    kinds: ClassVar[tuple[str, ...]]
    """The signals it can carry; none if it reports only numbers."""
    serial: ClassVar[bool] = False
    gatt: ClassVar[Gatt] = {}
    """Empty for a device without BLE."""
    advertised: ClassVar[tuple[str, ...]] = ()
    """The services that a scan shows."""
    encrypted: ClassVar[tuple[str, ...]] = ()
    """The services that it refuses to a host which has not paired."""
    settings_table: ClassVar[type[Table]] = Table
    """The keys of `[device.settings]`."""

    def __init__(self, board: Board) -> None:
        self.board = board

    @classmethod
    def variant(cls, spec: Hardware) -> type["Firmware"]:
        """The class that plays this device, for a model that comes in several forms."""
        return cls

    @staticmethod
    def fragment(frame: bytes, mtu: int) -> list[bytes]:
        """The notifications that carry a frame. ATT cuts off what does not fit in one."""
        return [frame[: mtu - 3]]

    def on_write(self, channel: str, data: bytes) -> None:
        return

    def on_read(self, channel: str) -> bytes:
        return b""

    def on_connect(self) -> None:
        return

    def on_disconnect(self) -> None:
        return
