"""`vitalgate scan`, shown only the simulator's ptys and its private bus."""

import asyncio
import itertools
import os
import termios
import tomllib
import tty
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from acquisition.cli.discovery import print_devices
from acquisition.links import survey
from hil_sim.scenario import AdapterSpec
from hil_sim.servers.bluez import fake_bluez
from hil_sim.servers.bus_daemon import private_bus
from streaming.tasks import race
from tests.support.commands import vitalgate
from tests.support.programs import require
from tests.support.ward import simulator

WARD = r"""
device = [
  { model = "healthypi", port = "pi", ecg = {} },
  { model = "cyton", port = "running", ecg = {}, settings = { streaming = true } },
  { model = "cyton", port = "dongle", ecg = {} },
  { model = "bitalino", port = "quiet", ecg = {} },
  { model = "polar", address = "C0:00:00:00:00:01", ecg = {} },
  { model = "movesense", address = "C0:00:00:00:00:02", ecg = {} },
  { model = "heart-rate", address = "C0:00:00:00:00:03", name = 'A "strap" \ #1' },
  { model = "oximeter", address = "C0:00:00:00:00:04" },
  { model = "native", address = "C0:00:00:00:00:05", ecg = {} },
]
"""


@pytest.fixture(autouse=True)
def usb(tmp_path, monkeypatch):
    """Hides the machine's own ports, processes and bus; returns the list of USB ports."""
    ports = []
    monkeypatch.setattr(survey, "comports", lambda: ports)
    monkeypatch.setattr(survey, "STABLE_NAMES", tmp_path / "by-id")
    monkeypatch.setattr(survey, "LISTEN_S", 1.0)
    monkeypatch.setattr(survey, "PROCESSES", tmp_path / "proc")
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path / 'bus'}")
    return ports


@pytest.fixture
def pty():
    far, near = os.openpty()
    os.set_blocking(far, False)
    yield SimpleNamespace(far=far, path=Path(os.ttyname(near)))
    os.close(far)
    os.close(near)


def usb_port(path, product="FT231X USB UART", pid=0x6015):
    return SimpleNamespace(device=str(path), product=product, vid=0x0403, pid=pid)


def scan(capsys, *ports):
    asyncio.run(print_devices(ports, 0))
    return capsys.readouterr().out


def test_what_it_prints_for_a_ward_passes_the_check(tmp_path, usb, capsys):
    async def main():
        async with simulator(tmp_path, WARD):
            usb.append(usb_port((tmp_path / "dongle").resolve()))
            await print_devices([tmp_path / name for name in ("pi", "running", "quiet")], 1.5)

    require("dbus-daemon")
    asyncio.run(main())
    text = capsys.readouterr().out

    devices = tomllib.loads(text)["device"]
    assert [(Path(d["port"]).name, d["driver"]) for d in devices[1:3]] == [
        ("pi", "healthypi"),
        ("running", "cyton"),
    ]
    assert devices[0]["driver"] == "cyton"
    assert {d["address"][-1]: d["driver"] for d in devices[3:]} == dict(
        zip("12345", ["polar", "movesense", "heart-rate", "oximeter", "native"], strict=True)
    )
    assert "quiet: not recognised" in text
    (tmp_path / "pasted.toml").write_text(text)
    assert "is valid" in vitalgate("check", tmp_path / "pasted.toml").stdout


def test_it_writes_nothing_to_a_port_that_it_listens_to(pty, capsys):
    assert "choose its `driver` yourself" in scan(capsys, pty.path)
    with pytest.raises(BlockingIOError):
        os.read(pty.far, 1)


def test_a_port_is_listed_under_its_stable_name_and_not_opened(pty, usb, tmp_path, capsys):
    (tmp_path / "by-id").mkdir()
    (tmp_path / "by-id/usb-modem").symlink_to(pty.path)
    usb.append(usb_port(pty.path, "Modem\n[[device]]\x1b[2J", pid=1))
    with serial.Serial(str(pty.path), exclusive=True):  # Opening it would tell of this.
        text = scan(capsys)

    assert "by-id/usb-modem Modem" in text
    assert "Name it with --port" in text
    assert tomllib.loads(text) == {}


def test_a_locked_port_gets_its_remedy(pty, capsys):
    with serial.Serial(str(pty.path), exclusive=True):
        assert "is in use; close the other program" in scan(capsys, pty.path)


def test_the_program_that_has_a_port_open_is_named(tmp_path, usb, capsys):
    (tmp_path / "proc").mkdir()
    (tmp_path / f"proc/{os.getpid()}").symlink_to(f"/proc/{os.getpid()}")
    usb.append(usb_port(tmp_path / "ttyUSB0"))
    with (tmp_path / "ttyUSB0").open("w"):
        text = scan(capsys)

    assert f"(process {os.getpid()}); stop that program first" in text
    assert tomllib.loads(text)["device"][0]["driver"] == "cyton"


def test_a_forbidden_and_a_missing_port_get_their_remedies(pty, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # No mode keeps root out.
    text = scan(capsys, pty.path, tmp_path / "absent")

    assert f"{pty.path}: no permission; add this user to the port's group" in text
    assert "absent: it is not there; plug the device in" in text


def test_no_bus_gets_its_remedy(capsys):
    text = scan(capsys)
    assert "No USB serial ports" in text
    assert "systemctl start bluetooth" in text


@pytest.mark.parametrize(
    ("fault", "remedy"),
    [
        (None, "BlueZ is not running; install BlueZ"),
        ("absent", "no Bluetooth adapter; plug one in"),
        ("powered_off", "run `bluetoothctl power on`"),
        ("denied", "add this user to the group bluetooth"),
    ],
)
def test_bluetooth_that_cannot_scan_gets_its_remedy(fault, remedy, tmp_path, capsys):
    async def main():
        async with private_bus(tmp_path / "bus") as address:
            if fault is None:
                await print_devices([], 0)
                return
            async with fake_bluez(address, AdapterSpec(faults=(fault,)), []) as adapter:
                serving = asyncio.create_task(adapter.run())
                await print_devices([], 0)
                serving.cancel()

    require("dbus-daemon")
    asyncio.run(main())
    assert remedy in capsys.readouterr().out


def test_a_sketch_is_found_at_its_own_speed(pty, capsys):
    async def sketch():
        """A pty carries any speed, so this garbles what a wrong one would."""
        for count in itertools.cycle(range(300, 320)):
            is_right = termios.tcgetattr(pty.far)[4] == termios.B9600
            with suppress(OSError):
                os.write(pty.far, b"%d\r\n" % count * 20 if is_right else b"\0\xf8" * 20)
            await asyncio.sleep(0.02)

    tty.setraw(pty.far)
    asyncio.run(race(print_devices([pty.path], 0), sketch()))

    (device,) = tomllib.loads(capsys.readouterr().out)["device"]
    assert device["driver"] == "lines"
    assert (device["signals"], device["settings"]) == ({"ecg": [1]}, {"baud": 9600})
