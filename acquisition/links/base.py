"""What a driver can do with a connection."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NoReturn

Receiver = Callable[[bytes], None]


class LinkError(Exception):
    """The device cannot be reached or does not behave. The text is the cause, for people."""


class AbsentError(LinkError):
    """The link could be made, but the device is not there."""


@dataclass(frozen=True, slots=True)
class Sighting:
    """A serial port or a BLE device, as a scan sees it without writing to it."""

    place: str
    """The port's path, or the address."""
    name: str = ""
    """The USB product's, or the advertised one."""
    services: tuple[str, ...] = ()
    """Advertised UUIDs, in lower case."""
    usb_id: tuple[int, int] | None = None
    """Vendor and product."""
    heard: bytes = b""
    """What a serial port sent unasked, if the user let the scan listen."""
    baud: int = 115_200
    """The speed at which that was heard. Another is tried only if no driver knows the bytes."""


class Link(ABC):
    """One open connection. A channel is a GATT characteristic's UUID; serial links ignore it."""

    def __init__(self) -> None:
        self.received_bytes = 0
        self._failure: Exception | None = None
        self._failed = asyncio.Event()
        self._farewells: list[Callable[[], None]] = []

    @abstractmethod
    async def listen(self, channel: str, receiver: Receiver) -> None:
        """Have `receiver` called, on the event loop, with whatever the device sends."""

    @abstractmethod
    async def write(self, channel: str, data: bytes) -> None: ...

    async def read(self, channel: str) -> bytes:
        """A GATT read."""
        raise LinkError("this link has nothing to read")

    def offers(self, channel: str) -> frozenset[str]:
        """What a characteristic allows, such as `read` and `notify`; nothing if it is absent."""
        return self.gatt.get(channel.lower(), frozenset())

    @property
    def gatt(self) -> Mapping[str, frozenset[str]]:
        """What each characteristic allows."""
        return {}

    def set_baud(self, baud: int) -> None:
        """Change a serial port's speed without opening it anew, which would reset some boards."""
        return

    def rest(self, duration_s: float, wanted_bytes: int) -> None:
        """Nothing is needed for so long, nor until so many bytes have come. It is only a hint."""
        return

    def on_end(self, farewell: Callable[[], None]) -> None:
        """Have `farewell` called soon after this connection ends, however it does."""
        self._farewells.append(farewell)

    def note_rate_request(self, signal: str, rate_hz: float) -> None:
        """Says why the next commands are sent, for a link that keeps a record."""
        return

    def fail(self, failure: Exception) -> None:
        """End this connection, and deliver nothing more from it."""
        if self._failure is None:
            self._failure = failure
            for farewell in self._farewells:
                asyncio.get_running_loop().call_soon(farewell)
            self._failed.set()

    async def until_failed(self) -> NoReturn:
        await self._failed.wait()
        assert self._failure is not None
        raise self._failure

    def _deliver(self, receiver: Receiver, data: bytes) -> None:
        if self._failure is None:
            self.received_bytes += len(data)
            try:
                receiver(data)
            except Exception as error:
                self.fail(error)
