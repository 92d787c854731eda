"""Scans for BLE devices that always end."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from bleak import BleakScanner
from bleak.backends.bluezdbus.manager import get_global_bluez_manager
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakDBusError

from acquisition.links.bluez import ANSWER_S, AdapterError, bluetooth, call

Listener = Callable[[BLEDevice, AdvertisementData], bool]
"""Returns whether it has heard enough."""


class Scanner:
    """A scan that is cancelled while it starts or stops goes on in BlueZ, which then refuses all
    others with InProgress. So each has a task of its own, which is only ever asked to end.
    """

    def __init__(self) -> None:
        self._latest: asyncio.Task[None] | None = None

    async def scan(self, duration_s: float, listener: Listener) -> None:
        enough = asyncio.Event()
        async with bluetooth("scanning", duration_s + ANSWER_S, AdapterError):
            if self._latest:
                await asyncio.wait([self._latest])
            self._latest = asyncio.create_task(_scan(duration_s, listener, enough))
            # Its failure is nobody's business once the caller has gone.
            self._latest.add_done_callback(lambda task: task.cancelled() or task.exception())
            try:
                await asyncio.shield(self._latest)
            finally:
                enough.set()


async def _scan(duration_s: float, listener: Listener, enough: asyncio.Event) -> None:
    def note(device: BLEDevice, advertisement: AdvertisementData) -> None:
        if not enough.is_set() and listener(device, advertisement):
            enough.set()

    try:
        async with BleakScanner(note):
            with suppress(TimeoutError):
                async with asyncio.timeout(duration_s):
                    await enough.wait()
    except BleakDBusError as error:
        if error.dbus_error == "org.bluez.Error.InProgress":
            await _stop_stray_scan()
        raise


async def _stop_stray_scan() -> None:
    """Only the connection that began a scan can stop it, and bleak has no call for that."""
    manager = await get_global_bluez_manager()
    if bus := manager._bus:
        with suppress(BleakDBusError):
            await call(bus, manager.get_default_adapter(), "Adapter1.StopDiscovery")
