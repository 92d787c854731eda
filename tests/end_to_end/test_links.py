"""Real ptys and unmodified bleak, when things go wrong."""

import asyncio
import os
import subprocess
import tty

import numpy as np

from streaming.mqtt.embedded import embedded_broker
from tests.support.brokers import free_address, listening, until
from tests.support.c_device import build_example
from tests.support.ward import device, gateway, simulator

RAMP = '[device.ecg]\nsource = "ramp"\nrates = [250]\n'
SERIAL = 'port = "patch"'


def ble(number):
    return f'address = "C0:00:00:00:00:0{number}"'


def run(folder, scenario, devices, done):
    """The messages up to when `done(log, gateway)` holds."""

    async def main():
        address = free_address()
        async with (
            embedded_broker(address),
            listening(address) as log,
            simulator(folder, scenario),
            gateway(folder, address, devices) as process,
        ):
            await until(lambda: done(log, process))
            return type(log)(log)

    return asyncio.run(main())


def holes(log):
    steps = np.diff(np.round(log.of("raw").data[:, 0] / 0.01)) % 1000
    return list(steps[steps != 1] - 1)


def streams_after(log, gaps):
    events = log.of("event", name="gap")
    return len(events) >= gaps and len(log.of("raw").between(events[gaps - 1].t, np.inf)) > 5


def test_an_absent_device_and_a_fussy_adapter_do_not_hold_up_the_others(tmp_path):
    present = "".join(f"[[device]]\n{ble(number)}\n{RAMP}" for number in (2, 3))
    devices = "".join(device(f"d{number}", ble(number)) for number in (1, 2, 3))

    def done(log, _):
        streaming = all(len(log.of("raw", device=name)) > 25 for name in ("d2", "d3"))
        return streaming and log.of("status", device="d1", link="down")

    log = run(tmp_path, f'adapter.faults = ["reject_overlap"]\n{present}', devices, done)

    assert {status.device for status in log.of("status", link="down")} == {"d1"}
    assert "was not found" in log.of("status", link="down")[0].error


def test_connects_that_always_fail_raise_an_alarm_while_serial_runs(tmp_path):
    scenario = "".join(f"[[device]]\n{place}\n{RAMP}" for place in (ble(1), SERIAL))

    def done(log, _):
        alarms = log.of("alarm", device="radio", state="active", category="technical")
        return any("InProgress" in alarm.cause for alarm in alarms) and len(log.of("raw")) > 50

    devices = device("radio", ble(1)) + device("wire", SERIAL)
    log = run(tmp_path, f'adapter.faults = ["in_progress"]\n{scenario}', devices, done)

    assert holes(log) == []


def test_five_dropped_ble_links_double_nothing_and_leak_nothing(tmp_path):
    faults = ", ".join(f'{{kind = "unplug", at = {2 + 3 * n}, duration = 0.2}}' for n in range(5))
    descriptors = {}

    def done(log, process):
        if streams_after(log, gaps := max(len(log.gaps), 1)):
            descriptors.setdefault(gaps, len(os.listdir(f"/proc/{process.pid}/fd")))  # noqa: PTH208
        return log.of("raw") and log.of("raw")[-1].t > log.of("raw")[0].t + 15.5

    scenario = f"[[device]]\n{ble(1)}\nfaults = [{faults}]\n{RAMP}"
    log = run(tmp_path, scenario, device("strap", ble(1)), done)

    assert len(log.gaps) >= 3  # On a slow machine, one absence can cover two drops.
    assert holes(log) == [samples % 1000 for samples in log.gaps]
    assert max(descriptors.values()) <= descriptors[min(descriptors)] + 1


def test_a_port_that_goes_in_mid_frame_and_returns_leaves_one_exact_gap(tmp_path):
    fault = '{kind = "unplug", at = 2, duration = 2}'
    scenario = f"[[device]]\n{SERIAL}\nfaults = [{fault}]\n{RAMP}"
    log = run(tmp_path, scenario, device("patch", SERIAL), lambda log, _: streams_after(log, 1))

    (samples,) = log.gaps
    assert samples >= 500
    assert holes(log) == [samples % 1000]
    assert "was unplugged" in log.of("status", link="down")[0].error


def test_the_c_firmware_streams_to_the_gateway(tmp_path):
    program = build_example(tmp_path)
    master, slave = os.openpty()
    tty.setraw(slave)

    async def main():
        address = free_address()
        devices = device("board", f'port = "{os.ttyname(slave)}"')
        async with (
            embedded_broker(address),
            listening(address) as log,
            gateway(tmp_path, address, devices),
        ):
            await until(lambda: len(log.of("raw")) > 120)
            return log.of("raw")

    with subprocess.Popen([program, "-"], stdin=master) as firmware:
        try:
            raw = asyncio.run(main())
        finally:
            firmware.terminate()
            os.close(master)
            os.close(slave)

    assert (raw[0].channels, raw[0].unit) == (("I",), "mV")
    assert set(np.diff(np.round(raw.data[:, 0] * 1000))) == {1, -999}
