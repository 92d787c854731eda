"""What deploy/check-box tries in its guest. Each check starts from where the one before ended."""

# ruff: noqa: ASYNC240

import asyncio
import sys
import time
from asyncio.subprocess import PIPE, STDOUT
from pathlib import Path

import aiohttp
from cable import Cable
from dbus_fast import BusType, Message
from dbus_fast.aio import MessageBus
from radio import Air, Peripheral

from acquisition.links.bluez import call
from hil_sim.device import SimulatedDevice
from hil_sim.scenario import DeviceSpec
from streaming import Event, Raw, Status, Subscriber, Vital

PATIENCE_S = 120
UNIT = "vitalgate@box"
CONFIG = Path("/etc/vitalgate/box.toml")
PORT = Path("/dev/vitalgate/VG0001")
STRAP, H10, FINGER = (f"C0:00:00:00:00:0{number}" for number in (1, 2, 3))
FINGER_TABLE = (
    f'[[device]]\nid = "finger"\nbed = "bed-2"\ndriver = "oximeter"\naddress = "{FINGER}"\n'
)


def simulated(**table) -> SimulatedDevice:
    return SimulatedDevice(DeviceSpec.model_validate(table))


class Box:
    def __init__(self) -> None:
        self.messages = []
        self.air = Air()
        self.cable = Cable(simulated(ecg={"source": "ramp", "rates": [125]}))
        h10 = simulated(model="polar", address=H10, ecg={})
        finger = simulated(model="oximeter", address=FINGER)
        self.strap = Peripheral(self.air, simulated(model="heart-rate", address=STRAP))
        self.h10 = Peripheral(self.air, h10, encrypted=h10.model.encrypted)
        self.finger = Peripheral(self.air, finger, encrypted=finger.model.advertised, legacy=True)

    async def listen(self) -> None:
        async with Subscriber(max_age_s=None) as subscriber:
            async for message in subscriber:
                self.messages.append(message)

    def of(self, kind, device, start=0):
        return [m for m in self.messages[start:] if isinstance(m, kind) and m.device == device]

    async def streams(self, *devices) -> None:
        """Wait until each has sent samples, or numbers, from now on."""
        start = len(self.messages)
        for device in devices:
            kind = Raw if device in ("patch", "h10") else Vital
            await until(lambda k=kind, d=device: self._live(self.of(k, d, start)) >= 5)

    async def is_down(self, device, cause="") -> None:
        start = len(self.messages)
        await until(
            lambda: any(
                cause in (s.error or "") and s.link == "down"
                for s in self.of(Status, device, start)
            )
        )

    @staticmethod
    def _live(messages) -> int:
        return sum(isinstance(m, Raw) or m.value is not None for m in messages)


async def until(condition) -> None:
    async with asyncio.timeout(PATIENCE_S):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.5)


async def run(command: str) -> str:
    process = await asyncio.create_subprocess_shell(command, stdout=PIPE, stderr=STDOUT)
    output = (await process.communicate())[0].decode().strip()
    assert process.returncode == 0, f"{command}: {output}"
    return output


async def get(url: str) -> tuple[int, str]:
    async with aiohttp.request("GET", url) as response:
        return response.status, await response.text()


async def health(status: int, text: str = "") -> None:
    async with asyncio.timeout(PATIENCE_S):
        while True:
            answer = await get("http://127.0.0.1:9464/health")
            if answer[0] == status and text in answer[1]:
                return
            await asyncio.sleep(1)


async def restarts(unit: str) -> int:
    return int(await run(f"systemctl show --value -p NRestarts {unit}"))


async def the_unit_starts_at_boot_with_its_embedded_broker(box: Box) -> None:
    await box.is_down("patch", "is not there")
    assert await run(f"systemctl is-active {UNIT}") == "active"
    assert await restarts(UNIT) == 0


async def the_monitor_serves_its_page(box: Box) -> None:
    assert (await get("http://127.0.0.1:8080/"))[0] == 200
    assert await restarts("vitalgate-monitor") == 0


async def a_missing_adapter_is_a_fault(box: Box) -> None:
    await health(503, "adapter")


async def a_usb_device_streams_under_its_udev_name(box: Box) -> None:
    box.cable.plug_in()
    await box.streams("patch")
    assert await run(f"cat /sys/bus/usb-serial/devices/{PORT.resolve().name}/latency_timer") == "1"


async def replugging_it_leaves_one_gap(box: Box) -> None:
    start = len(box.messages)
    box.cable.unplug()
    await box.is_down("patch", "is not there")
    box.cable.plug_in()
    await box.streams("patch")
    assert [event.name for event in box.of(Event, "patch", start)].count("gap") == 1


async def an_h10_is_paired_and_an_open_strap_is_not(box: Box) -> None:
    box.adapter = await box.air.plug_in_adapter()
    await box.streams("strap", "h10")
    assert (box.strap.pairings, box.h10.pairings) == (0, 1)
    await health(200)


async def the_bond_outlasts_a_restart_of_bluez(box: Box) -> None:
    await asyncio.gather(box.is_down("h10"), run("systemctl restart bluetooth"))
    await box.streams("strap", "h10")
    assert (box.strap.pairings, box.h10.pairings) == (0, 1)


async def a_lost_bond_is_named_and_made_anew(box: Box) -> None:
    await asyncio.gather(box.is_down("h10", "forgotten its pairing"), box.h10.forget_bond())
    await box.streams("h10")
    assert box.h10.pairings == 2


async def an_oximeter_pairs_beside_a_desktops_agent_that_refuses(box: Box) -> None:
    asked = []

    def refuse(message: Message) -> Message | None:
        if message.interface != "org.bluez.Agent1":
            return None
        asked.append(message.member)
        return Message.new_error(message, "org.bluez.Error.Rejected", "no")

    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    bus.add_message_handler(refuse)
    await call(bus, "/org/bluez", "AgentManager1.RegisterAgent", "os", "/desk", "DisplayYesNo")
    await call(bus, "/org/bluez", "AgentManager1.RequestDefaultAgent", "o", "/desk")
    CONFIG.write_text(CONFIG.read_text() + FINGER_TABLE)
    await run(f"systemctl reload {UNIT}")
    await box.streams("finger")
    bus.disconnect()
    assert "RequestAuthorization" in asked
    assert box.finger.pairings == 1


async def scans_go_on_after_a_failing_device_is_removed(box: Box) -> None:
    await asyncio.gather(box.is_down("finger"), box.finger.forget_bond())
    CONFIG.write_text(CONFIG.read_text().removesuffix(FINGER_TABLE))
    await run(f"systemctl kill --kill-whom=main --signal=HUP {UNIT}")
    await asyncio.gather(box.is_down("strap"), box.strap.drop())
    await box.streams("strap")
    await health(200)


async def the_doctor_finds_no_fault(box: Box) -> None:
    report = await run("env -u PYTHONPATH /opt/vitalgate/bin/vitalgate doctor")
    print(report)
    assert "ok   user: vitalgate" in report
    assert "ok   bed-3/h10: streaming" in report


async def the_watchdog_restarts_a_gateway_that_hangs(box: Box) -> None:
    assert await restarts(UNIT) == 0
    before = box.of(Status, "patch")[-1].run
    await run(f"systemctl kill --kill-whom=main --signal=STOP {UNIT}")
    await until(lambda: box.of(Status, "patch")[-1].run != before)
    await box.streams("patch", "strap", "h10")
    assert await restarts(UNIT) == 1
    assert "Watchdog timeout" in await run(f"journalctl -u {UNIT}")
    assert (box.strap.pairings, box.h10.pairings) == (0, 2)


async def it_stops_cleanly_and_has_logged_no_traceback(box: Box) -> None:
    await run(f"systemctl stop {UNIT}")
    assert await run(f"systemctl show --value -p Result {UNIT}") == "success"
    log = await run("journalctl -u 'vitalgate*'")
    assert "Traceback" not in log
    assert "never retrieved" not in log


CHECKS = (
    the_unit_starts_at_boot_with_its_embedded_broker,
    a_missing_adapter_is_a_fault,
    a_usb_device_streams_under_its_udev_name,
    replugging_it_leaves_one_gap,
    the_monitor_serves_its_page,
    an_h10_is_paired_and_an_open_strap_is_not,
    the_bond_outlasts_a_restart_of_bluez,
    a_lost_bond_is_named_and_made_anew,
    an_oximeter_pairs_beside_a_desktops_agent_that_refuses,
    scans_go_on_after_a_failing_device_is_removed,
    the_doctor_finds_no_fault,
    the_watchdog_restarts_a_gateway_that_hangs,
    it_stops_cleanly_and_has_logged_no_traceback,
)


async def main() -> None:
    box = Box()
    async with asyncio.TaskGroup() as group:
        parts = (box.cable, box.strap, box.h10, box.finger)
        tasks = [group.create_task(job) for job in (box.listen(), *(part.run() for part in parts))]
        for check in CHECKS:
            began_s, name = time.monotonic(), check.__name__.replace("_", " ")
            try:
                await check(box)
            except Exception:
                print(f"FAILED: {name}", file=sys.stderr)
                raise
            print(f"ok: {name} ({time.monotonic() - began_s:.0f} s)")
        print("all checks passed")
        for task in tasks:
            task.cancel()


if __name__ == "__main__":
    asyncio.run(main())
