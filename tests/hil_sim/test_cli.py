"""What a person sees for a good scenario, and for a bad one."""

import re
import socket
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hil_sim.cli import app
from tests.support.programs import require

ECG = 'ecg = { source = "synthetic" }\n'
SERIAL = f'[[device]]\nport = "patch"\n{ECG}'
BLE = f'[[device]]\naddress = "c0:00:00:00:00:01"\n{ECG}'


@pytest.fixture
def run(tmp_path):
    def run(text):
        (tmp_path / "s.toml").write_text(text)
        return CliRunner().invoke(app, [str(tmp_path / "s.toml"), "--duration", "0"])

    return run


def test_the_manual_s_example_runs(run, tmp_path, data):
    require("dbus-daemon")
    (tmp_path / "mitdb").symlink_to(data / "mitdb")
    manual = (Path(__file__).parents[2] / "docs/simulator.md").read_text()
    result = run(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    assert result.exit_code == 0, result.output
    patch, wrist, bus, ready = result.stdout.splitlines()
    assert patch == f"native at {tmp_path}/patch: ecg"
    assert wrist == "native at C0:00:00:00:00:01: ppg, accel"
    assert bus.startswith("DBUS_SYSTEM_BUS_ADDRESS=unix:path=/")
    assert ready == "ready"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "device: missing"),
        (SERIAL + 'model = "nativ"', "device[1].model: unknown model 'nativ'; did you mean"),
        (f"[[device]]\n{ECG}", "device[1]: add a 'port'"),
        ('[[device]]\nport = "patch"', "device[1]: has no signal; add"),
        (BLE + 'port = "patch"', "device[1]: has both"),
        (BLE + BLE, "device[2]: C0:00:00:00:00:01 is taken"),
        (BLE.replace("c0", "c"), "device[1].address: 'c:00:00:00:00:01' is no BLE address"),
        (BLE + 'name = "a\\nb"', "device[1].name: 'a\\nb' cannot be sent"),
        (SERIAL + 'faults = [{ kind = "fire" }]', "device[1].faults[1].kind: should be 'drop'"),
        (SERIAL + 'faults = [{ kind = "reboot", count = 2 }]', "'count' means nothing to"),
        (SERIAL + 'faults = [{ kind = "drop", signal = "ppg" }]', "add [device.ppg]"),
        (SERIAL + 'faults = [{ kind = "lead_off", channels = [30] }]', "has no channel 30"),
        (SERIAL.replace("synthetic", "absent.edf"), "device[1].ecg"),
        (SERIAL.replace(" }", ", rates = [70000] }"), "device[1].ecg"),
        (SERIAL.replace('"synthetic"', f'"ramp", channels = {[1] * 17}'), "1 to 16 channels"),
        (SERIAL.replace("patch", "absent/patch"), "device[1].port: cannot create"),
        (SERIAL + SERIAL.replace("patch", "s.toml"), "is not a simulator's link"),
    ],
)
def test_a_bad_scenario_names_the_file_and_the_key(run, tmp_path, text, message):
    result = run(text)
    assert result.exit_code == 2
    assert result.stderr.startswith(f"{tmp_path}/s.toml: ")
    assert message in result.stderr
    assert (tmp_path / "s.toml").read_text() == text
    assert not (tmp_path / "patch").is_symlink()


def test_a_missing_dbus_daemon_is_explained(run, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = run(BLE)
    assert result.exit_code == 2
    assert "apt install dbus-daemon" in result.stderr


def test_only_a_stale_socket_is_replaced_by_the_bus(run, tmp_path_factory):
    require("dbus-daemon")
    path = tmp_path_factory.mktemp("bus") / "a b"
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(str(path))
        other.listen()
        assert "is not a stale socket" in run(f'bus = "{path}"\n{BLE}').stderr
        assert path.is_socket()
    assert "/a%20b\nready" in run(f'bus = "{path}"\n{BLE}').stdout
    assert "bus: dbus-daemon did not start" in run(f'bus = "{path}/x"\n{BLE}').stderr
