"""`vitalgate doctor` on real ports, a real broker and the simulator."""

import asyncio
import os
import re
import shutil
import socket
from types import SimpleNamespace

import pytest

from acquisition.config import load_config
from acquisition.doctor import devices, machine
from acquisition.doctor.disk import check_disk
from acquisition.doctor.neighbours import check_neighbours
from acquisition.doctor.rounds import examine
from tests.support.brokers import free_address, is_listening, until
from tests.support.commands import vitalgate
from tests.support.ward import device, running, simulator

PATCH = device("patch", 'port = "patch"')
STRAP = 'address = "C0:00:00:00:00:01"'
SCENARIO = f"""
[[device]]
port = "patch"
ecg.rates = [250]
[[device]]
model = "polar"
{STRAP}
ecg = {{}}
"""


def doctor(config):
    bus = {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={config.parent / 'bus'}"}
    done = vitalgate("doctor", config, env=os.environ | bus)
    assert done.stderr == ""
    return done.returncode, done.stdout


def test_a_sound_box_passes_and_a_running_gateway_is_asked_not_disturbed(tmp_path):
    path, health = tmp_path / "gateway.toml", free_address()
    head = f'[mqtt]\nlisten = "{free_address()}"\n[health]\nport = {health.port}\n'
    path.write_text(config := head + PATCH + device("chest", STRAP, "polar"))

    async def main():
        async with simulator(tmp_path, SCENARIO):
            code, text = doctor(path)
            assert code == 0, text
            assert "ok   bed-1/patch: it streams ecg at 250 Hz" in text
            assert "ok   bed-1/chest: it streams ecg at 130 Hz" in text
            assert not (tmp_path / "data").exists()

            async with running(path, config):
                log = path.with_suffix(".log")
                await until(lambda: log.read_text().count(": streaming") >= 2)
                assert is_listening(health)
                code, text = doctor(path)
                assert code == 0, text
                assert "ok   bed-1/chest: streaming" in text

    asyncio.run(main())


def test_each_fault_is_named_with_its_remedy(tmp_path):
    (tmp_path / "data").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        head = (
            f'[mqtt]\nbrokers = ["{free_address()}"]\n[health]\nport = {taken.getsockname()[1]}\n'
        )
        (path := tmp_path / "gateway.toml").write_text(head + PATCH + device("chest", STRAP))
        code, text = doctor(path)

    assert code == 1
    faults = dict(re.findall(r"^FAIL (\S+): (.*)", text, re.MULTILINE))
    remedies = {
        "Bluetooth": "systemctl start bluetooth",
        "disk": "another data_dir",
        "health.port": "choose another",
        "broker": "check that it runs",
        "bed-1/patch": "plug the device in",
        "bed-1/chest": "systemctl start bluetooth",
    }
    assert faults.keys() == remedies.keys()
    assert all(remedy in faults[subject] for subject, remedy in remedies.items()), faults


def test_a_bad_configuration_is_one_finding_among_the_others(tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path / 'bus'}")
    (path := tmp_path / "gateway.toml").write_text(PATCH.replace("native", "nativ"))

    async def main():
        return {finding.subject: finding async for finding in examine([path])}

    findings = asyncio.run(main())
    assert "did you mean 'native'" in findings["configuration"].text
    assert (findings["configuration"].level, findings["Bluetooth"].level) == ("FAIL", "warn")


def test_a_links_error_that_has_no_remedy_gets_one(tmp_path, monkeypatch):
    monkeypatch.setattr(devices, "REPEAT_S", 0)
    (tmp_path / "patch").touch()
    (path := tmp_path / "gateway.toml").write_text(PATCH)
    (finding,) = asyncio.run(devices.try_devices(load_config(path)))
    assert re.search("no usable serial port.*; check `driver` and `port`", finding.text)


def test_what_two_gateways_of_a_box_share_is_named(tmp_path):
    (tmp_path / "alias").symlink_to("patch")
    health = "[health]\nport = 9464\n"
    apart = '[gateway]\nid = "apart"\n[mqtt]\nbrokers = ["mqtt://127.0.0.1"]\n'
    texts = {
        "first": health + PATCH,
        "copy": health + device("other", 'port = "alias"'),
        "apart": apart + device("chest", STRAP),
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)

    found = [*check_neighbours({tmp_path / name: load_config(tmp_path / name) for name in texts})]
    assert {finding.subject for finding in found} == {str(tmp_path / "copy")}
    shared = ["gateway.id", "health.port", "mqtt.listen", f"the device {tmp_path / 'patch'}"]
    assert all(f.text.startswith(what) for f, what in zip(found, shared, strict=True))


@pytest.mark.parametrize(
    ("free_mb", "under_unit", "level", "remedy"),
    [
        (50, False, "FAIL", "make room"),
        (5000, False, "warn", "quota_mb to 4000"),
        (50_000, False, "ok", ""),
        (50_000, True, "FAIL", 'data_dir = "/var/lib/vitalgate"'),
    ],
)
def test_the_disk_must_hold_the_quota(tmp_path, monkeypatch, free_mb, under_unit, level, remedy):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free_mb * 1e6))
    (path := tmp_path / "gateway.toml").write_text(PATCH)
    finding = check_disk(load_config(path), under_unit=under_unit)
    assert finding.level == level
    assert remedy in finding.text


def test_a_clock_from_before_the_installation_is_a_fault(monkeypatch):
    monkeypatch.setattr(machine.time, "time", lambda: -1e6)
    assert machine.check_clock().level == "FAIL"


def test_a_user_outside_dialout_is_told_how_to_join(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 65_534)
    monkeypatch.setattr(os, "getgroups", list)
    assert "usermod -aG dialout" in machine.check_user().text
