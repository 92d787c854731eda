"""As much of BlueZ as bleak uses: one adapter that finds and connects simulated devices."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from math import inf

from dbus_fast import DBusError, ErrorType, Message, Variant
from dbus_fast.aio import MessageBus

from hil_sim.device import SimulatedDevice
from hil_sim.scenario import AdapterSpec
from hil_sim.servers.agents import Agents
from hil_sim.servers.bus_objects import ObjectTree, bluez_error
from hil_sim.servers.pacer import Pacer
from hil_sim.servers.peripheral import Peripheral
from streaming.errors import InputError

ADAPTER_PATH = "/org/bluez/hci0"
ADVERTISE_S = 0.1
START_SCAN_S = 0.02


class Adapter:
    def __init__(self, bus: MessageBus, spec: AdapterSpec, devices: Sequence[SimulatedDevice]):
        self._bus = bus
        self._faults = spec.faults
        self._tree = ObjectTree(bus)
        agents = Agents(bus, self._tree)
        self._peripherals = [Peripheral(d, self._tree, agents, ADAPTER_PATH) for d in devices]
        self._scanners: set[str | None] = set()
        self._pacer = Pacer(self._scan)
        if "absent" in spec.faults:
            return
        self._tree.add(
            ADAPTER_PATH,
            "org.bluez.Adapter1",
            {
                "SetDiscoveryFilter": self._set_filter,
                "StartDiscovery": self._start_discovery,
                "StopDiscovery": self._stop_discovery,
                "RemoveDevice": self._remove_device,
            },
            Address=Variant("s", "00:00:5E:00:53:00"),
            Powered=Variant("b", "powered_off" not in spec.faults),
            Roles=Variant("as", ["central"]),
        )

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._tree.run())
            tasks.create_task(self._pacer.run())
            for peripheral in self._peripherals:
                tasks.create_task(peripheral.run())
            with suppress(EOFError, OSError):
                await asyncio.shield(self._bus.wait_for_disconnect())  # type: ignore[no-untyped-call]
            raise InputError("the private dbus-daemon ended; start the simulator again")

    async def _set_filter(self, _: Message) -> None:
        """bleak filters what it hears once more, so everything is let through."""

    async def _start_discovery(self, call: Message) -> None:
        if "denied" in self._faults:
            raise DBusError(ErrorType.ACCESS_DENIED, "Rejected send message")
        if "powered_off" in self._faults:
            raise bluez_error("NotReady", "Resource Not Ready")
        if call.sender in self._scanners:
            raise bluez_error("InProgress", "Operation already in progress")
        self._scanners.add(call.sender)
        await asyncio.sleep(START_SCAN_S)
        self._pacer.wake()

    async def _stop_discovery(self, call: Message) -> None:
        if call.sender not in self._scanners:
            raise bluez_error("Failed", "No discovery started")
        self._scanners.remove(call.sender)

    async def _remove_device(self, call: Message) -> None:
        for peripheral in self._peripherals:
            if call.body == [peripheral.path] and peripheral.path in self._tree:
                return await peripheral.remove(call)
        raise bluez_error("DoesNotExist", "Does Not Exist")

    def _scan(self, now_s: float) -> float:
        if not self._scanners:
            return inf
        for peripheral in self._peripherals:
            peripheral.advertise(partial(self._connect, peripheral))
        return now_s + ADVERTISE_S

    async def _connect(self, peripheral: Peripheral, _: Message) -> None:
        rivals = self._peripherals if "reject_overlap" in self._faults else [peripheral]
        if "in_progress" in self._faults or any(rival.connecting for rival in rivals):
            raise bluez_error("InProgress", "Operation already in progress")
        await peripheral.connect()


@asynccontextmanager
async def fake_bluez(
    address: str, spec: AdapterSpec, devices: Sequence[SimulatedDevice]
) -> AsyncIterator[Adapter]:
    """Be `org.bluez` on the bus at `address`. The adapter answers once it runs."""
    bus = await MessageBus(bus_address=address).connect()
    try:
        adapter = Adapter(bus, spec, devices)
        await bus.request_name("org.bluez")
        yield adapter
    finally:
        bus.disconnect()
