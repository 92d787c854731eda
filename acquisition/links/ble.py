"""Finding, connecting and pairing BLE devices, through bleak and BlueZ."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from bleak import BleakClient
from bleak.backends.bluezdbus.manager import get_global_bluez_manager
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from acquisition.links.agent import Agent, pairing_agent
from acquisition.links.base import AbsentError, Link, LinkError, Sighting
from acquisition.links.bluez import AdapterError, bluetooth
from acquisition.links.bonds import Bond, Outcome
from acquisition.links.gatt import GattLink
from acquisition.links.scanner import Scanner

SCAN_S = 2.0
SEARCH_S = 4.0
FAULT_S = 30.0
"""A session tries more often than this, so an older fault is that of a device since removed."""

log = logging.getLogger(__name__)


class Adapter:
    """The radio that all BLE devices share.

    BlueZ refuses overlapping scans and connects, so they take turns. Every scan looks for all the
    devices that are wanted, and none starts while one waits to connect: the absent cannot hold
    up the present.
    """

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._scanner = Scanner()
        self._wanted: dict[str, BLEDevice | None] = {}
        self._bonds: defaultdict[str, Bond] = defaultdict(Bond)
        self._pairable: dict[str, str] = {}  # The address at each D-Bus path that may pair now.
        self._faults: dict[str, tuple[float, str]] = {}

    @property
    def fault(self) -> str | None:
        """What is wrong with this machine's Bluetooth, while that keeps a device away."""
        since_s = asyncio.get_running_loop().time() - FAULT_S
        return next((text for at_s, text in self._faults.values() if at_s > since_s), None)

    @asynccontextmanager
    async def open(self, address: str) -> AsyncIterator[Link]:
        async with AsyncExitStack() as stack:
            try:
                link = await self._connect(address, stack)
            except AdapterError as error:
                self._faults[address] = asyncio.get_running_loop().time(), str(error)
                raise
            except LinkError:
                self._faults.pop(address, None)
                raise
            self._faults.pop(address, None)
            yield link

    async def survey(self, duration_s: float) -> list[Sighting]:
        """Every device that advertises, the nearest first."""
        found: dict[str, AdvertisementData] = {}

        def note(device: BLEDevice, advertisement: AdvertisementData) -> bool:
            found[device.address] = advertisement
            return False

        async with self._turn:
            await self._scanner.scan(duration_s, note)
        return [
            Sighting(address, heard.local_name or "", tuple(heard.service_uuids))
            for address, heard in sorted(found.items(), key=lambda pair: -pair[1].rssi)
        ]

    async def _find(self, address: str) -> BLEDevice:
        loop = asyncio.get_running_loop()
        deadline_s = loop.time() + SEARCH_S
        self._wanted[address] = await still_connected(address)
        while (device := self._wanted[address]) is None:
            if loop.time() > deadline_s:
                raise AbsentError(f"{address} was not found; is it switched on and in range?")
            async with self._turn:
                if not any(self._wanted.values()):
                    await self._scanner.scan(SCAN_S, self._note)
        return device

    def _note(self, device: BLEDevice, advertisement: AdvertisementData) -> bool:
        if wanted := device.address in self._wanted:
            device.details["rssi_dbm"] = advertisement.rssi
            self._wanted[device.address] = device
        return wanted

    async def _connect(self, address: str, stack: AsyncExitStack) -> Link:
        """Connect, and pair if the device has demanded it. `stack` gets what undoes this."""
        bond = self._bonds[address]
        self._wanted[address] = None
        try:
            device = await self._find(address)
            async with self._turn:
                link, path = GattLink(device), device.details["path"]
                paired = await is_paired(device)
                agent = None if paired else await self._offer_pairing(device, stack)
                stack.push_async_callback(link.disconnect)
                await stack.enter_async_context(_judged(link, device, bond, paired=paired))
                await link.connect()
        finally:
            del self._wanted[address]
        if agent:
            if bond.wanted and not await is_paired(device):
                bond.wanted = False  # If this fails, the device has to ask again.
                log.info("%s: pairing", address)
                await agent.pair(path)
            agent.leave_soon()
        return link

    async def _offer_pairing(self, device: BLEDevice, stack: AsyncExitStack) -> Agent:
        """BlueZ may ask the agent of any of our connections, so they all admit the same."""
        self._pairable[device.details["path"]] = device.address
        stack.callback(self._pairable.pop, device.details["path"])
        return await stack.enter_async_context(pairing_agent(self._admit))

    def _admit(self, path: str) -> bool:
        if address := self._pairable.get(path):
            log.info("%s asks for pairing; agreeing", address)
            self._bonds[address].wanted = True
        return address is not None


@asynccontextmanager
async def _judged(
    link: GattLink, device: BLEDevice, bond: Bond, *, paired: bool
) -> AsyncIterator[None]:
    """Learns from how the connection ends, and removes a bond that the device has forgotten."""
    rssi_dbm = device.details.get("rssi_dbm")
    try:
        yield
    except AdapterError:
        raise
    except LinkError as error:
        if not bond.judge(link.outcome, rssi_dbm, paired=paired):
            raise
        await link.disconnect()
        async with bluetooth("removing the old pairing"):
            await BleakClient(device).unpair()
        raise LinkError("the device seems to have forgotten its pairing; pairing anew") from error
    else:
        bond.judge(Outcome.SERVED, rssi_dbm, paired=paired)


async def still_connected(address: str) -> BLEDevice | None:
    """BlueZ keeps a link up after its user dies, and a connected device does not advertise."""
    async with bluetooth("looking for the device", failure=AdapterError):
        manager = await get_global_bluez_manager()
        path = f"{manager.get_default_adapter()}/dev_{address.replace(':', '_')}"
        return BLEDevice(address, None, {"path": path}) if manager.is_connected(path) else None


async def is_paired(device: BLEDevice) -> bool:
    async with bluetooth("looking for a bond"):
        return (await get_global_bluez_manager()).is_paired(device.details["path"])
