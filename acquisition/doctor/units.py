"""What `deploy/install` sets up, and whether it runs."""

import os
import pwd
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from acquisition.doctor.findings import Finding

USER = "vitalgate"
HOME = Path("/opt/vitalgate")
CONFIGS = Path("/etc/vitalgate")
STATE = Path("/var/lib/vitalgate")
MONITOR = "vitalgate-monitor"
PROCESSES = Path("/proc")


def unit_of(config: Path) -> str | None:
    return f"vitalgate@{config.stem}" if config.absolute().parent == CONFIGS else None


def become_units_user() -> None:
    """Root would pass every check of permissions that the unit fails."""
    if os.geteuid() == 0 and Path(sys.prefix).resolve().is_relative_to(HOME):
        with suppress(KeyError):
            user = pwd.getpwnam(USER)
            os.initgroups(USER, user.pw_gid)
            os.setgid(user.pw_gid)
            os.setuid(user.pw_uid)


def check_unit(unit: str) -> Finding | None:
    """None where systemd does not run, or does not have the unit."""
    state = _show(unit)
    if state.get("LoadState") != "loaded":
        return None
    enabled, active = state.get("UnitFileState") == "enabled", state.get("ActiveState")
    if not enabled:
        remedy = f"run `systemctl enable --now {unit}`"
        return Finding("warn", unit, f"it does not start at boot; {remedy}")
    if active != "active":
        remedy = f"see `journalctl -u {unit}`, then run `systemctl restart {unit}`"
        return Finding("FAIL", unit, f"it is {active}; {remedy}")
    return Finding("ok", unit, "it runs, and starts at boot")


def is_running(config: Path) -> bool:
    """Whether some process is `vitalgate run` with this file."""
    for process in PROCESSES.glob("[0-9]*"):
        with suppress(OSError, ValueError):
            words = os.fsdecode((process / "cmdline").read_bytes()).split("\0")
            *_, program, command, file, _ = words
            if (Path(program).name, command) != ("vitalgate", "run"):
                continue
            if (process / "cwd" / file).samefile(config):
                return True
    return False


def _show(unit: str) -> dict[str, str]:
    command = ["systemctl", "show", "--property=LoadState,ActiveState,UnitFileState", "--", unit]
    try:
        shown = subprocess.run(command, capture_output=True, text=True, timeout=30).stdout
    except (OSError, subprocess.TimeoutExpired):
        return {}
    return dict(line.partition("=")[::2] for line in shown.splitlines())
