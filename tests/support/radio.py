"""The simulator's BlueZ on a private bus, in the test's own event loop."""

import asyncio
from contextlib import asynccontextmanager

from bleak.backends.bluezdbus.manager import get_global_bluez_manager

from hil_sim.device import SimulatedDevice
from hil_sim.scenario import Scenario
from hil_sim.servers.bluez import fake_bluez
from hil_sim.servers.bus_daemon import private_bus
from tests.support.programs import require


@asynccontextmanager
async def radio(monkeypatch, *devices, faults=()):
    """Yields the simulated devices. Each is given as its table in a scenario."""
    require("dbus-daemon")
    scenario = Scenario.model_validate({"device": devices, "adapter": {"faults": faults}})
    simulated = [SimulatedDevice(spec) for spec in scenario.device]
    async with private_bus(None) as bus, fake_bluez(bus, scenario.adapter, simulated) as adapter:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bus)
        serving = asyncio.create_task(adapter.run())
        try:
            yield simulated
        finally:
            bleaks_bus = (await get_global_bluez_manager())._bus
            bleaks_bus.disconnect()
            await bleaks_bus.wait_for_disconnect()
            serving.cancel()
            await asyncio.wait([serving])
