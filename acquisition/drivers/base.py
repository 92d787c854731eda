"""What a driver is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from acquisition.frames import Frame
from acquisition.links.base import Link


class Driver(ABC):
    """One conversation with a device, over one connection.

    It raises `LinkError` when the device misbehaves. Reconnecting, the watchdog and the timeline
    are the gateway's business.
    """

    baud: ClassVar[int | None] = None
    """The serial speed, or None if the device has no serial link."""
    ble: ClassVar[bool] = False

    def __init__(self, link: Link, emit: Callable[[Frame], None], block_s: float) -> None:
        self._link = link
        self._emit = emit
        self._block_s = block_s

    @property
    def bad_frames(self) -> int:
        """How many frames could not be read on this connection."""
        return 0

    @abstractmethod
    async def start(self) -> None:
        """Emit a `Description`, and have the device stream."""

    @abstractmethod
    async def stop(self) -> None:
        """Have the device stop, so that it saves its battery."""
