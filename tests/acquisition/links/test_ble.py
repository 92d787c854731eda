"""Pairing and scanning, through unmodified bleak on a private bus."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from bleak import BleakClient, BleakScanner
from dbus_fast import BusType, Message, Variant
from dbus_fast.aio import MessageBus

from acquisition.links import agent, ble, gatt
from acquisition.links.base import LinkError
from acquisition.links.ble import Adapter
from acquisition.links.bluez import bluetooth, call
from acquisition.links.bonds import Bond, Outcome
from firmware_protocol.ble import battery, polar
from hil_sim.servers import bluez
from hil_sim.servers.agents import Agents
from hil_sim.servers.bus_objects import bluez_error
from hil_sim.servers.peripheral import Peripheral
from tests.support.brokers import until
from tests.support.radio import radio

FIRST, SECOND = "C0:00:00:00:00:01", "C0:00:00:00:00:02"
H10 = {"model": "polar", "address": FIRST, "ecg": {}}
STRAP = {"model": "heart-rate", "address": SECOND}


async def errors_until_read(adapter, address, channel=polar.CONTROL_UUID):
    errors = []
    while len(errors) < 12:
        try:
            async with adapter.open(address) as link:
                assert await link.read(channel)
                return errors
        except LinkError as error:
            errors.append(str(error))
    raise AssertionError(errors)


def spy(monkeypatch, owner, name):
    """A list that gets (self, result) of each call of an async method."""
    calls, method = [], getattr(owner, name)

    async def spying(self, *arguments):
        calls.append((self, result := await method(self, *arguments)))
        return result

    monkeypatch.setattr(owner, name, spying)
    return calls


@asynccontextmanager
async def desktop():
    """Another program's default agent, which refuses everything. Yields what it was asked."""
    asked = []

    def refuse(message):
        if message.interface == "org.bluez.Agent1":
            asked.append(message.body[0])
            return Message.new_error(message, "org.bluez.Error.Rejected", "no")
        return None

    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    bus.add_message_handler(refuse)
    await call(bus, "/org/bluez", "AgentManager1.RegisterAgent", "os", "/desk", "DisplayYesNo")
    await call(bus, "/org/bluez", "AgentManager1.RequestDefaultAgent", "o", "/desk")
    yield asked
    bus.disconnect()
    await bus.wait_for_disconnect()


def test_an_h10_is_paired_once_and_an_open_strap_never(monkeypatch):
    asked = spy(monkeypatch, Agents, "authorize")

    async def main():
        async with radio(monkeypatch, H10, STRAP) as (h10, strap):
            for adapter in (Adapter(), Adapter()):
                await errors_until_read(adapter, FIRST)
                await errors_until_read(adapter, SECOND, battery.LEVEL_UUID)
            assert (h10.bonded, strap.bonded) == (True, False)

    asyncio.run(main())
    assert [agreed for _, agreed in asked] == [True]


def test_our_agent_refuses_a_stranger_and_then_leaves(monkeypatch):
    asked = spy(monkeypatch, Agents, "authorize")
    leave_soon, agents = agent.Agent.leave_soon, []
    monkeypatch.setattr(agent.Agent, "leave_soon", lambda self: agents.append(self))
    monkeypatch.setattr(agent, "LINGER_S", 0)

    async def main():
        async with radio(monkeypatch, H10, STRAP) as (h10, _), Adapter().open(SECOND):
            async with BleakClient(FIRST) as other_program:
                reading = asyncio.create_task(other_program.read_gatt_char(polar.CONTROL_UUID))
                await until(lambda: asked)
                reading.cancel()
            ((registry, agreed),) = asked
            assert not agreed
            assert not h10.bonded
            assert await registry.default()
            leave_soon(*agents)
            async with asyncio.timeout(60):
                while await registry.default():
                    pass

    asyncio.run(main())


def test_beside_another_default_agent_we_pair_without_taking_its_place(monkeypatch):
    monkeypatch.setattr(gatt, "bluetooth", lambda doing, s=0.3: bluetooth(doing, s))
    usurped = spy(monkeypatch, Agents, "_make_default")

    async def main():
        async with radio(monkeypatch, H10) as (h10,), desktop() as asked:
            await errors_until_read(Adapter(), FIRST)
            assert asked
            assert h10.bonded

    asyncio.run(main())
    assert len(usurped) == 1  # The desktop's own request.


@pytest.mark.parametrize(
    "refusal", [("NotPermitted", "Not paired"), ("Failed", "Operation failed with ATT error: 0x0f")]
)
def test_a_refusal_that_bluez_passes_on_leads_to_pairing(monkeypatch, refusal):
    async def refuse(self, method, message):
        if not self._paired:
            raise bluez_error(*refusal)
        return await method(message)

    monkeypatch.setattr(Peripheral, "_once_paired", refuse)

    async def main():
        async with radio(monkeypatch, H10):
            assert await errors_until_read(Adapter(), FIRST) == ["the device asks for pairing"]

    asyncio.run(main())


def test_a_forgotten_bond_is_named_and_made_anew(monkeypatch):
    async def main():
        async with radio(monkeypatch, H10) as (h10,):
            await errors_until_read(Adapter(), FIRST)
            h10.bonded = False
            errors = await errors_until_read(Adapter(), FIRST)
            assert "forgotten its pairing" in errors[-1]
            assert h10.bonded

    asyncio.run(main())


@pytest.mark.parametrize(
    ("outcomes", "rssi_dbm", "paired"),
    [
        ([Outcome.UNREACHED] * 50, -60, True),
        ([Outcome.DROPPED, Outcome.DROPPED, Outcome.SERVED] * 20, -60, True),
        ([Outcome.DROPPED] * 11, -92, True),
        ([Outcome.DROPPED] * 50, -60, False),
        ([Outcome.STALLED, Outcome.SERVED] * 20, -60, False),
    ],
)
def test_a_poor_link_neither_makes_nor_costs_a_bond(outcomes, rssi_dbm, paired):
    bond = Bond()
    assert not any(bond.judge(outcome, rssi_dbm, paired=paired) for outcome in outcomes)
    assert not bond.wanted


def test_a_scan_that_is_cancelled_as_it_starts_is_stopped(monkeypatch):
    start, stopped = (
        bluez.Adapter._start_discovery,
        spy(monkeypatch, bluez.Adapter, "_stop_discovery"),
    )

    async def main():
        async def cancel_and_start(self, message):
            opening.cancel()
            await start(self, message)

        monkeypatch.setattr(bluez.Adapter, "_start_discovery", cancel_and_start)
        async with radio(monkeypatch, STRAP):
            adapter = Adapter()
            opening = asyncio.create_task(errors_until_read(adapter, FIRST))
            await until(lambda: stopped)
            assert await errors_until_read(adapter, SECOND, battery.LEVEL_UUID) == []

    asyncio.run(main())


def test_a_stray_scan_is_a_fault_until_it_has_been_stopped(monkeypatch):
    async def main():
        async with radio(monkeypatch, STRAP):
            adapter = Adapter()
            await BleakScanner().start()
            with pytest.raises(LinkError, match="InProgress"):
                await adapter.open(SECOND).__aenter__()
            assert "systemctl restart bluetooth" in adapter.fault
            assert await errors_until_read(adapter, SECOND, battery.LEVEL_UUID) == []
            assert adapter.fault is None

    asyncio.run(main())


def test_an_absent_device_is_no_fault_of_the_adapter(monkeypatch):
    monkeypatch.setattr(ble, "SEARCH_S", 0)

    async def main():
        async with radio(monkeypatch, STRAP):
            adapter = Adapter()
            with pytest.raises(LinkError, match="was not found"):
                await adapter.open(FIRST).__aenter__()
            assert adapter.fault is None

    asyncio.run(main())


def test_a_connect_that_times_out_leaves_no_failed_future_to_be_logged(monkeypatch):
    futures, create = [], asyncio.BaseEventLoop.create_future

    def keep(loop):
        futures.append(create(loop))
        return futures[-1]

    async def never_resolve(self):
        self._tree.change(self.path, Connected=Variant("b", True))

    monkeypatch.setattr(Peripheral, "connect", never_resolve)
    monkeypatch.setattr(gatt, "CONNECT_S", 0.5)
    monkeypatch.setattr(asyncio.BaseEventLoop, "create_future", keep)

    async def main():
        async with radio(monkeypatch, STRAP):
            with pytest.raises(LinkError, match="timed out while connecting"):
                await Adapter().open(SECOND).__aenter__()

    asyncio.run(main())
    assert not [future for future in futures if future._log_traceback]
