"""The real `vitalgate-sim`, through unmodified pyserial and bleak."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
import serial
from bleak import BleakClient, BleakScanner
from bleak.backends.bluezdbus.manager import get_global_bluez_manager
from bleak.backends.bluezdbus.version import BlueZFeatures
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError, BleakError

from firmware_protocol import native
from tests.support.programs import require

PROGRAM = Path(sys.executable).with_name("vitalgate-sim")
A, B = "C0:00:00:00:00:0A", "C0:00:00:00:00:0B"
PATIENCE_S = 60


def device(keys):
    return f'[[device]]\nmodel = "native"\n{keys}\n[device.ecg]\nsource = "synthetic"\n'


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    """Starts a scenario, and points bleak at its bus and nowhere else."""
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    monkeypatch.setattr(BlueZFeatures, "checked_bluez_version", True)  # or it runs bluetoothctl
    with ExitStack() as stack:

        def start(text):
            if "address" in text:
                require("dbus-daemon")
            (tmp_path / "scenario.toml").write_text(text)
            command = [PROGRAM, tmp_path / "scenario.toml"]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            process = stack.enter_context(subprocess.Popen(command, **pipes))
            stack.callback(process.terminate)
            for line in process.stdout:
                if line.startswith("DBUS_SYSTEM_BUS_ADDRESS="):
                    monkeypatch.setenv(*line.strip().split("=", 1))
                if line == "ready\n":
                    return process
            raise AssertionError(process.stderr.read())

        yield start


def with_bleak(main):
    async def run():
        try:
            async with asyncio.timeout(PATIENCE_S):
                await main()
        finally:
            bus = (await get_global_bluez_manager())._bus  # bleak never closes this one
            bus.disconnect()
            await bus.wait_for_disconnect()

    asyncio.run(run())


def read_frames(port, count):
    decoder, frames = native.Decoder(), []
    port.write(native.encode(native.Start(1, 20)))
    while len(frames) < count:
        data = port.read(1)
        assert data
        frames += [m for m in decoder.feed(data) if isinstance(m, native.Samples)]
    return frames


async def receive_frames(client, count):
    decoder, frames, packets = native.Decoder(), [], asyncio.Queue()
    await client.start_notify(native.DATA_UUID, lambda _, data: packets.put_nowait(bytes(data)))
    await client.write_gatt_char(native.COMMAND_UUID, native.encode(native.Start(1, 20)), True)
    while len(frames) < count:
        frames += [m for m in decoder.feed(await packets.get()) if isinstance(m, native.Samples)]
    return frames


def unbroken(frames):
    return [f.index + len(f.counts) for f in frames[:-1]] == [f.index for f in frames[1:]]


def process_state(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except (FileNotFoundError, ProcessLookupError):
        return "gone"


def test_the_pty_survives_hosts_coming_and_going(simulate, tmp_path):
    (tmp_path / "patch").symlink_to(tmp_path / "gone")
    process = simulate(device('port = "patch"'))
    visits = []
    for _ in range(3):
        with serial.Serial(str(tmp_path / "patch"), native.BAUD, timeout=PATIENCE_S) as port:
            visits.append(read_frames(port, 5))
    assert all(map(unbroken, visits))
    assert 0 == visits[0][0].index < visits[1][0].index < visits[2][0].index
    wait_until(lambda: process_state(process.pid) == "S")  # asleep, so not spinning
    with pytest.raises(AssertionError, match=r"device\[1\].port: .* is in use"):
        simulate(device('port = "patch"'))
    assert (tmp_path / "patch").exists()


def test_unplug_takes_the_port_away_and_brings_it_back(simulate, tmp_path):
    simulate(device('port = "patch"\nfaults = [{ at = 0.3, kind = "unplug", duration = 0.5 }]'))
    path = tmp_path / "patch"
    with (
        serial.Serial(str(path), timeout=PATIENCE_S) as port,
        pytest.raises(serial.SerialException),
    ):
        read_frames(port, 1000)
    wait_until(path.exists)
    with serial.Serial(str(path), timeout=PATIENCE_S) as port:
        assert read_frames(port, 1)[0].time_us > 700_000


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGKILL])
def test_signals_leave_nothing_running(simulate, tmp_path, number):
    process = simulate(device('port = "patch"') + device(f'address = "{A}"'))
    bus = Path(os.environ["DBUS_SYSTEM_BUS_ADDRESS"].removeprefix("unix:path="))
    with socket.socket(socket.AF_UNIX) as probe:
        probe.connect(str(bus))
        daemon = probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED)
    process.send_signal(number)
    assert process.communicate(timeout=PATIENCE_S) == ("", "")
    wait_until(lambda: process_state(daemon) in ("Z", "gone"))
    assert not bus.exists()
    if number == signal.SIGKILL:
        for leftover in bus.parent.iterdir():
            leftover.unlink()
        bus.parent.rmdir()
        simulate(device('port = "patch"'))  # takes over the link that was left behind
    else:
        assert process.returncode == 0
        assert not (tmp_path / "patch").is_symlink()
        assert not bus.parent.exists()


def test_bleak_finds_connects_and_streams_from_two_devices(simulate):
    small = f'address = "{B}"\nmtu = 23\nfaults = [{{ kind = "burst", period = 1 }}]'
    simulate(device(f'address = "{A}"\nname = "chest"') + device(small) + "rates = [8000]")

    async def main():
        heard = {}
        async with BleakScanner(lambda found, ad: heard.update({found.address: (found, ad)})):
            while len(heard) < 2:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        assert heard[A][1].local_name == "chest"
        assert heard[A][1].service_uuids == [native.SERVICE_UUID]
        async with BleakClient(heard[A][0]) as a, BleakClient(heard[B][0]) as b:
            command = b.services.get_characteristic(native.COMMAND_UUID)
            assert command.max_write_without_response_size == 20
            with pytest.raises(BleakDBusError, match="InvalidValueLength"):
                await b.write_gatt_char(command, bytes(21), response=False)
            with pytest.raises(BleakError, match=r"Not ?Supported"):
                await b.read_gatt_char(command)
            for frames in await asyncio.gather(receive_frames(a, 10), receive_frames(b, 40)):
                assert frames[0].index == 0
                assert unbroken(frames)

    with_bleak(main)


def test_ble_unplug_disconnects_and_the_device_comes_back(simulate):
    simulate(device(f'address = "{A}"\nfaults = [{{ at = 0.3, kind = "unplug", duration = 0.5 }}]'))

    async def main():
        lost = asyncio.Event()
        async with BleakClient(A, lambda _: lost.set()) as client:
            await receive_frames(client, 1)
            await lost.wait()
        async with BleakClient(A) as client:
            assert (await receive_frames(client, 1))[0].time_us > 700_000

    with_bleak(main)


def test_the_adapter_can_reject_overlapping_connects(simulate):
    # B goes away for good once started, so a connect to it stays pending.
    gone = device(f'address = "{B}"\nfaults = [{{ kind = "unplug", at = 0.2 }}]')
    simulate('[adapter]\nfaults = ["reject_overlap"]\n' + device(f'address = "{A}"') + gone)

    async def main():
        a, b = [await BleakScanner.find_device_by_address(x, PATIENCE_S) for x in (A, B)]
        lost = asyncio.Event()
        async with BleakClient(b, lambda _: lost.set()) as client:
            await receive_frames(client, 1)
            await lost.wait()
        refusal = None
        while refusal is None:  # B's attempt may be the later one, and be refused itself
            pending = asyncio.create_task(BleakClient(b).connect())
            await asyncio.sleep(0.05)
            try:
                async with BleakClient(a):
                    pass
            except BleakDBusError as error:
                refusal = error.dbus_error
            pending.cancel()
            await asyncio.gather(pending, return_exceptions=True)
        assert refusal == "org.bluez.Error.InProgress"
        async with BleakClient(a) as client:
            assert client.is_connected

    with_bleak(main)


def test_the_adapter_can_fail_every_connect(simulate):
    simulate('[adapter]\nfaults = ["in_progress"]\n' + device(f'address = "{A}"'))

    async def main():
        with pytest.raises(BleakDBusError, match="InProgress"):
            await BleakClient(A).connect()

    with_bleak(main)


def test_the_adapter_can_be_off(simulate):
    simulate('[adapter]\nfaults = ["powered_off"]\n' + device(f'address = "{A}"'))

    async def main():
        with pytest.raises(BleakBluetoothNotAvailableError, match="powered"):
            await BleakScanner.discover(0.1)

    with_bleak(main)
