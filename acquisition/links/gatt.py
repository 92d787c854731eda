"""One BLE connection, through bleak."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError, BleakGATTProtocolError

from acquisition.links.base import Link, LinkError, Receiver
from acquisition.links.bluez import bluetooth
from acquisition.links.bonds import Outcome

CONNECT_S = 10.0
DISCONNECT_S = 4.0
"""BlueZ itself waits 2 s before it drops a link."""

_WANTS_SECURITY = (0x05, 0x0C, 0x0F)  # ATT: insufficient authentication, key size, encryption.


class GattLink(Link):
    def __init__(self, device: BLEDevice) -> None:
        super().__init__()
        self._client = BleakClient(device, self._on_lost, timeout=CONNECT_S)
        self._gatt: dict[str, frozenset[str]] = {}
        self._connected = self._dropped = self._refused = self._notified = False
        self._unanswered = 0

    @property
    def gatt(self) -> Mapping[str, frozenset[str]]:
        return self._gatt

    @property
    def outcome(self) -> Outcome:
        if not self._connected:
            return Outcome.DROPPED if self._dropped else Outcome.UNREACHED
        if self._refused:
            return Outcome.REFUSED
        return Outcome.STALLED if self._unanswered and not self._notified else Outcome.SERVED

    async def connect(self) -> None:
        async with bluetooth("connecting", CONNECT_S + DISCONNECT_S):
            await self._client.connect()
            self._connected = True
            characteristics = self._client.services.characteristics.values()
            self._gatt = {c.uuid: frozenset(c.properties) for c in characteristics}

    async def disconnect(self) -> None:
        self.fail(LinkError("the BLE connection was closed"))
        # bleak undoes a failed connect itself, and would now write to the bus that it has closed.
        if self._connected:
            with suppress(LinkError):
                async with bluetooth("disconnecting", DISCONNECT_S):
                    await self._client.disconnect()

    async def listen(self, channel: str, receiver: Receiver) -> None:
        def take(_: object, data: bytearray) -> None:
            self._notified = True
            self._deliver(receiver, bytes(data))

        async with self._request("subscribing"):
            await self._client.start_notify(channel, take)

    async def write(self, channel: str, data: bytes) -> None:
        async with self._request("writing"):
            await self._client.write_gatt_char(
                channel, data, response="write" in self.offers(channel)
            )

    async def read(self, channel: str) -> bytes:
        async with self._request("reading"):
            return bytes(await self._client.read_gatt_char(channel))

    @asynccontextmanager
    async def _request(self, doing: str) -> AsyncIterator[None]:
        self._unanswered += 1
        async with bluetooth(doing):
            try:
                yield
            except BleakError as error:
                if _wants_pairing(error):
                    self._refused = True
                    raise LinkError("the device asks for pairing") from error
                if self._client.is_connected:
                    self._unanswered -= 1
                raise
        self._unanswered -= 1

    def _on_lost(self, _: BleakClient) -> None:
        self._dropped = True
        if self._connected:  # Until then, bleak may try again.
            self.fail(LinkError("the BLE connection was lost"))


def _wants_pairing(error: BleakError) -> bool:
    if isinstance(error, BleakGATTProtocolError):
        return error.code in _WANTS_SECURITY
    return "Not paired" in str(error)
