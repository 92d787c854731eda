"""BLE connections through bleak and BlueZ."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress

from bleak import BleakClient, BleakScanner
from bleak.backends.bluezdbus.manager import get_global_bluez_manager
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError
from dbus_fast.errors import AuthError, DBusError, InvalidAddressError

from acquisition.links.base import Link, LinkError, Receiver, Sighting

SCAN_S = 2.0
SEARCH_S = 4.0
CONNECT_S = 10.0
ANSWER_S = 5.0
DISCONNECT_S = 2.0

_START_BLUEZ = "install BlueZ and run `systemctl start bluetooth`"
_REMEDIES = {
    "no powered bluetooth adapter": "Bluetooth is off; run `bluetoothctl power on`",
    "no bluetooth adapter": "there is no Bluetooth adapter; plug one in",
    "serviceunknown": f"BlueZ is not running; {_START_BLUEZ}",
    "accessdenied": "no permission to use Bluetooth; add this user to the group bluetooth",
}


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
            link.fail(LinkError("the BLE connection was closed"))
            await link.disconnect()

    async def survey(self, duration_s: float) -> list[Sighting]:
        """Every device that advertises, the nearest first."""
        async with self._turn, _bluetooth("scanning", duration_s + ANSWER_S):
            found = await BleakScanner.discover(duration_s, return_adv=True)
        return [
            Sighting(device.address, heard.local_name or "", tuple(heard.service_uuids))
            for device, heard in sorted(found.values(), key=lambda pair: -pair[1].rssi)
        ]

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
        self._gatt: dict[str, frozenset[str]] = {}

    async def connect(self, device: BLEDevice) -> None:
        self._client = BleakClient(
            device, lambda _: self.fail(LinkError("the BLE connection was lost")), timeout=CONNECT_S
        )
        async with _bluetooth("connecting", CONNECT_S + ANSWER_S):
            await self._client.connect()
            characteristics = self._client.services.characteristics.values()
            self._gatt = {c.uuid: frozenset(c.properties) for c in characteristics}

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

    @property
    def gatt(self) -> Mapping[str, frozenset[str]]:
        return self._gatt


@asynccontextmanager
async def _bluetooth(doing: str, timeout_s: float) -> AsyncIterator[None]:
    """Bounds a call into BlueZ, and turns its many kinds of failure into one."""
    try:
        async with asyncio.timeout(timeout_s):
            yield
    except TimeoutError as error:
        raise LinkError(f"Bluetooth timed out while {doing}") from error
    except (BleakError, DBusError) as error:
        raise LinkError(_remedy(error) or f"Bluetooth failed while {doing}: {error}") from error
    except (OSError, EOFError, AuthError, InvalidAddressError) as error:
        raise LinkError(f"D-Bus cannot be reached ({error}); {_START_BLUEZ}") from error


def _remedy(error: Exception) -> str | None:
    text = str(error).lower()
    return next((remedy for sign, remedy in _REMEDIES.items() if sign in text), None)
