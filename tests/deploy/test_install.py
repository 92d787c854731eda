"""The installer's own logic, with stand-ins for what it calls. `check-box` runs the real ones."""

import os
import shutil
import subprocess

import pytest

from tests.support.deployed import DEPLOY

TOOLS = ("systemd-sysusers", "chgrp", "systemctl", "systemd-notify", "udevadm")
ENABLE, START = "systemctl enable --quiet vitalgate-monitor", "systemctl start vitalgate-monitor"


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def activate(folder, first="yes", failing=()):
    """The calls that it makes, and its warnings. No program of this machine is on its path."""
    for tool in TOOLS:
        script(folder / tool, f'echo {tool} "$@"; exit {int(tool in failing)}')
    done = subprocess.run(
        [shutil.which("bash"), "-euo", "pipefail", DEPLOY / "activate.sh"],
        env={"PATH": str(folder), "first": first},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done
    return done.stdout.splitlines(), done.stderr


def test_in_an_image_the_monitor_is_enabled_and_nothing_is_reloaded(tmp_path):
    calls, warnings = activate(tmp_path, failing=("systemd-notify", "udevadm"))
    assert calls[-2:] == [ENABLE, "systemd-notify --booted"]
    assert not warnings


@pytest.mark.parametrize("failing", [(), ("udevadm",)])
def test_under_systemd_the_monitor_starts_with_or_without_udev(tmp_path, failing):
    calls, warnings = activate(tmp_path, failing=failing)
    assert calls[-2:] == ["systemctl daemon-reload", START]
    assert ("udev does not answer" in warnings) == bool(failing)


def test_an_upgrade_leaves_the_monitor_as_it_is(tmp_path):
    calls, _ = activate(tmp_path, first="no")
    assert "systemctl daemon-reload" in calls
    assert not {ENABLE, START} & {*calls}


def test_a_failed_upgrade_leaves_the_running_release_whole(tmp_path):
    (wheel := tmp_path / "vitalgate.whl").touch()
    tool = script(tmp_path / "tool", "exit $STATUS")
    venv = f'mkdir "$3/bin"; cp {tool} "$3/bin/pip"; cp {tool} "$3/bin/vitalgate"'
    python = script(tmp_path / "python", f'if [ "$2" = venv ]; then {venv}; fi')
    home = tmp_path / "root/opt/vitalgate"

    def install(status):
        command = [DEPLOY / "install", "--root", tmp_path / "root", wheel]
        environment = os.environ | {"PYTHON": str(python), "STATUS": str(status)}
        return subprocess.run(command, env=environment, capture_output=True).returncode

    assert install(0) == 0
    assert (tmp_path / "root/etc/systemd/system/vitalgate@.service").is_file()
    running = (home / "bin").resolve(strict=True).parent
    assert install(1) == 1
    assert [*(home / "releases").iterdir()] == [running] == [(home / "bin").resolve().parent]
    assert install(0) == 0
    assert (home / "bin").resolve(strict=True).parent != running
    assert running.is_dir()
