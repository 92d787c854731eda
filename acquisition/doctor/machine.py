"""Checks of the box itself."""

import ctypes
import grp
import os
import pwd
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from acquisition.doctor.findings import Finding, Level
from acquisition.links.base import LinkError
from acquisition.links.ble import Adapter
from acquisition.links.survey import obstacle, usb_ports

SCAN_S = 2.0
USB_SERIAL = Path("/sys/bus/usb-serial/devices")

_TIME_ERROR = 5  # What adjtimex returns for a clock that nothing keeps right.
_TIMEX_BYTES = 512


def check_user() -> Finding:
    if os.geteuid() == 0:
        return Finding("warn", "user", "root may open anything; run this as the gateway's user")
    name, held = str(os.geteuid()), {os.getegid(), *os.getgroups()}
    with suppress(KeyError):
        name = pwd.getpwuid(os.geteuid()).pw_name
    groups = [group for group in grp.getgrall() if group.gr_name in ("dialout", "bluetooth")]
    if missing := [group.gr_name for group in groups if group.gr_gid not in held]:
        remedy = f"run `sudo usermod -aG {','.join(missing)} {name}` and log in again"
        return Finding("warn", "user", f"{name} is not in {' or '.join(missing)}; {remedy}")
    return Finding("ok", "user", f"{name} has the groups for serial ports and Bluetooth")


def check_clock() -> Finding:
    now = time.strftime("%Y-%m-%d %H:%M %Z")
    remedy = "run `timedatectl set-ntp true`, or fit a clock with a battery and set it"
    if time.time() < Path(__file__).stat().st_mtime - 86_400:
        return Finding("FAIL", "clock", f"{now} is before vitalgate was installed; {remedy}")
    if ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) == _TIME_ERROR:
        return Finding("warn", "clock", f"{now}, and not synchronised; {remedy}")
    return Finding("ok", "clock", f"{now}, synchronised")


async def check_bluetooth(*, needed: bool) -> Finding:
    """Only a scan shows that D-Bus, BlueZ, the adapter and our rights are all in order."""
    try:
        heard = await Adapter().survey(SCAN_S)
    except LinkError as error:
        level: Level = "FAIL" if needed else "warn"
        return Finding(level, "Bluetooth", str(error))
    return Finding("ok", "Bluetooth", f"BlueZ and the adapter work; devices heard: {len(heard)}")


def check_usb_ports(configured: set[Path]) -> Iterator[Finding]:
    for sighting in usb_ports():
        port = Path(sighting.place).resolve()
        if port not in configured:
            problem = obstacle(port)
            text = problem or "free, and in no configuration"
            yield Finding("warn" if problem else "ok", sighting.place, text)
        with suppress(OSError, ValueError):
            if (latency_ms := int((USB_SERIAL / port.name / "latency_timer").read_text())) > 1:
                remedy = "install deploy/udev/70-vitalgate.rules and plug it in again"
                yield Finding("warn", sighting.place, f"it holds bytes {latency_ms} ms; {remedy}")
