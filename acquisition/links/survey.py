"""Finding serial ports, without writing to any."""

import asyncio
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from serial.tools.list_ports import comports

from acquisition.links.base import Sighting
from acquisition.links.serial import open_serial

LISTEN_S = 1.0
LISTEN_BAUD = 115_200
LISTEN_BYTES = 4096
PROCESSES = Path("/proc")
STABLE_NAMES = Path("/dev/serial/by-id")


def usb_ports() -> list[Sighting]:
    """Each under the name that stays the same when it is plugged in again, if it has one."""
    stable = {str(link.resolve()): str(link) for link in STABLE_NAMES.glob("*")}
    return [
        Sighting(stable.get(port.device, port.device), port.product or "", (), (port.vid, port.pid))
        for port in sorted(comports())
        if port.vid is not None and port.pid is not None
    ]


def obstacle(path: Path) -> str | None:
    """Why the port cannot be used and what to do about it, found without opening it."""
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists can raise)
        return "it is not there; plug the device in, or correct the path"
    if not os.access(path, os.R_OK | os.W_OK):
        return "no permission; add this user to the port's group (usually dialout) and log in again"
    if user := _user(path.resolve()):
        return f"it is in use by {user}; stop that program first"
    return None


async def overhear(sighting: Sighting) -> Sighting:
    """The sighting, with what the port sends unasked. Opening a port resets some boards."""
    heard = bytearray()
    async with open_serial(Path(sighting.place), LISTEN_BAUD) as link:
        await link.listen("", lambda data: heard.extend(data[: LISTEN_BYTES - len(heard)]))
        with suppress(TimeoutError):
            async with asyncio.timeout(LISTEN_S):
                await link.until_failed()
    return replace(sighting, heard=bytes(heard))


def _user(device: Path) -> str | None:
    """A process that has a real port open. A pty is always open in the program behind it."""
    if device.is_relative_to("/dev/pts"):
        return None
    for process in PROCESSES.glob("[0-9]*"):
        with suppress(OSError):
            if any(fd.readlink() == device for fd in (process / "fd").iterdir()):
                return f"{(process / 'comm').read_text().strip()} (process {process.name})"
    return None
