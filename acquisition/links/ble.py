"""BLE connections through bleak and BlueZ."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from bleak import BleakClient, BleakScanner
from bleak.backends.bluezdbus.manager import get_global_bluez_manager
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError
from dbus_fast.errors import AuthError, DBusError, InvalidAddressError

from acquisition.links.base import Link, LinkError, Receiver

SCAN_S = 2.0
SEARCH_S = 4.0
CONNECT_S = 10.0
ANSWER_S = 5.0
DISCONNECT_S = 2.0


class Adapter:
    """The radio that all BLE devices share.

    BlueZ refuses overlapping scans and connects, so they take turns. Every scan looks for all the
    devices that are wanted, and none starts while one waits to connect: the absent cannot hold
    up the present.
    """

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._wanted: dict[str, BLEDevice | None] = {}

    @asynccontextmanager
    async def open(self, address: str) -> AsyncIterator[Link]:
        link = _BleLink()
        try:
            self._wanted[address] = None
            try:
                device = await self._find(address)
                async with self._turn:
                    await link.connect(device)
            finally:
                del self._wanted[address]
            yield link
        finally:
            await link.disconnect()

    async def _find(self, address: str) -> BLEDevice:
        loop = asyncio.get_running_loop()
        deadline_s = loop.time() + SEARCH_S
        async with _bluetooth("looking for the device", ANSWER_S):
            self._wanted[address] = await _still_connected(address)
        while (device := self._wanted[address]) is None:
            if loop.time() > deadline_s:
                raise LinkError(f"{address} was not found; is it switched on and in range?")
            async with self._turn:
                if not any(self._wanted.values()):
                    await self._scan()
        return device

    async def _scan(self) -> None:
        found = asyncio.Event()

        def note(device: BLEDevice, _advertisement: object) -> None:
            if device.address in self._wanted:
                self._wanted[device.address] = device
                found.set()

        async with _bluetooth("scanning", SCAN_S + ANSWER_S), BleakScanner(note):
            with suppress(TimeoutError):
                async with asyncio.timeout(SCAN_S):
                    await found.wait()


async def _still_connected(address: str) -> BLEDevice | None:
    """BlueZ keeps a link up after its user dies, and a connected device does not advertise."""
    manager = await get_global_bluez_manager()
    path = f"{manager.get_default_adapter()}/dev_{address.replace(':', '_')}"
    return BLEDevice(address, None, {"path": path}) if manager.is_connected(path) else None


class _BleLink(Link):
    def __init__(self) -> None:
        super().__init__()
        self._client: BleakClient | None = None

    async def connect(self, device: BLEDevice) -> None:
        self._client = BleakClient(
            device, lambda _: self.fail(LinkError("the BLE connection was lost")), timeout=CONNECT_S
        )
        async with _bluetooth("connecting", CONNECT_S + ANSWER_S):
            await self._client.connect()

    async def disconnect(self) -> None:
        if self._client is not None:
            with suppress(LinkError):
                async with _bluetooth("disconnecting", DISCONNECT_S):
                    await self._client.disconnect()

    async def listen(self, channel: str, receiver: Receiver) -> None:
        assert self._client is not None
        async with _bluetooth("subscribing", ANSWER_S):
            await self._client.start_notify(
                channel, lambda _, data: self._deliver(receiver, bytes(data))
            )

    async def write(self, channel: str, data: bytes) -> None:
        assert self._client is not None
        async with _bluetooth("writing", ANSWER_S):
            await self._client.write_gatt_char(
                channel, data, response="write" in self.offers(channel)
            )

    async def read(self, channel: str) -> bytes:
        assert self._client is not None
        async with _bluetooth("reading", ANSWER_S):
            return bytes(await self._client.read_gatt_char(channel))

    def offers(self, channel: str) -> frozenset[str]:
        assert self._client is not None
        try:
            characteristic = self._client.services.get_characteristic(channel)
        except BleakError as error:
            raise LinkError(f"Bluetooth failed: {error}") from error
        return frozenset(characteristic.properties if characteristic else ())


@asynccontextmanager
async def _bluetooth(doing: str, timeout_s: float) -> AsyncIterator[None]:
    """Bounds a call into BlueZ, and turns its many kinds of failure into one."""
    try:
        async with asyncio.timeout(timeout_s):
            yield
    except TimeoutError as error:
        raise LinkError(f"Bluetooth timed out while {doing}") from error
    except (BleakError, DBusError) as error:
        raise LinkError(f"Bluetooth failed while {doing}: {error}") from error
    except (OSError, EOFError, AuthError, InvalidAddressError) as error:
        raise LinkError(f"BlueZ cannot be reached ({error}); is Bluetooth running?") from error
