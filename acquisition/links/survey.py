"""Finding serial ports, without writing to any."""

import asyncio
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from pathlib import Path

from serial.tools.list_ports import comports

from acquisition.links.base import Sighting
from acquisition.links.serial import open_serial
from firmware_protocol.lines import BAUDS, is_garbled

LISTEN_S = 4.0  # An Arduino takes up to 2 s to start its sketch.
LOOK_S = 0.5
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


async def overhear(sighting: Sighting, is_known: Callable[[Sighting], bool]) -> Sighting:
    """The sighting, with what the port sends unasked. Opening a port resets some boards.

    It listens until `is_known`, and tries other speeds for as long as the bytes are garbled.
    """
    heard, bauds = bytearray(), cycle(BAUDS)
    baud = next(bauds)

    def receive(data: bytes) -> None:
        heard.extend(data)
        del heard[:-LISTEN_BYTES]

    async with open_serial(Path(sighting.place), baud) as link:
        await link.listen("", receive)
        looks = tries = 0
        while looks < LISTEN_S / LOOK_S and tries <= len(BAUDS):
            looks += 1
            with suppress(TimeoutError):
                async with asyncio.timeout(LOOK_S):
                    await link.until_failed()
            if is_known(found := replace(sighting, heard=bytes(heard), baud=baud)):
                return found
            # The first speed gets longer, since it is also that of the boards that send no text.
            if is_garbled(found.heard) and (tries or looks > 1):
                link.set_baud(baud := next(bauds))
                looks, tries = 0, tries + 1
                heard.clear()
    return sighting


def _user(device: Path) -> str | None:
    """A process that has a real port open. A pty is always open in the program behind it."""
    if device.is_relative_to("/dev/pts"):
        return None
    for process in PROCESSES.glob("[0-9]*"):
        with suppress(OSError):
            if any(fd.readlink() == device for fd in (process / "fd").iterdir()):
                return f"{(process / 'comm').read_text().strip()} (process {process.name})"
    return None
