"""A serial device on a pseudo-terminal, behind a symlink that stays the same."""

import asyncio
import os
import tty
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from hil_sim.device import SimulatedDevice
from hil_sim.servers.pacer import Pacer
from streaming.errors import InputError

LOOK_FOR_HOST_S = 0.02
"""A pty that nobody has open is always readable, so it is asked at this pace instead."""


class PtyServer:
    def __init__(self, device: SimulatedDevice, port: Path) -> None:
        self._device = device
        self._port = port
        self._loop = asyncio.get_running_loop()
        self._pacer = Pacer(self._step)
        self._master: int | None = None
        self._target = Path()
        self._has_host = False

    def plug_in(self) -> None:
        try:
            self._master, slave = os.openpty()
            self._target = Path(os.ttyname(slave))
            tty.setraw(slave)
            os.close(slave)
            os.set_blocking(self._master, False)
            _remove_stale_link(self._port)
            self._port.symlink_to(self._target)
        except OSError as error:
            raise InputError(
                f"cannot create {self._port}: {error.strerror}; "
                "choose a path in a folder that exists and that you may write to"
            ) from None

    def unplug(self) -> None:
        if self._master is None:
            return
        with suppress(OSError):
            if self._port.readlink() == self._target:
                self._port.unlink()
        self._loop.remove_reader(self._master)
        os.close(self._master)
        self._master, self._has_host = None, False

    async def run(self) -> NoReturn:
        await self._pacer.run()

    def _step(self, now_s: float) -> float:
        device = self._device
        if self._master is not None:
            self._receive(self._master, now_s)
            self._transmit(self._master, now_s)
        else:
            device.poll(now_s)
        # The second test catches an unplug that was over before this step came.
        if not device.plugged(now_s) or (self._has_host and not device.connected):
            self.unplug()
        if not device.plugged(now_s):
            return device.next_due_s()
        if self._master is None:
            self.plug_in()
        if self._has_host:
            return device.next_due_s()
        return min(device.next_due_s(), now_s + LOOK_FOR_HOST_S)

    def _receive(self, master: int, now_s: float) -> None:
        try:
            data = os.read(master, 4096)
        except BlockingIOError:
            data = b""
        except OSError:  # EIO: nobody has the port open
            if self._has_host:
                self._has_host = False
                self._loop.remove_reader(master)
                self._device.disconnect(now_s)
            return
        if not self._has_host:
            self._has_host = True
            self._loop.add_reader(master, self._pacer.wake)
            self._device.connect(now_s)
        if data:
            self._device.write("", data, now_s)

    def _transmit(self, master: int, now_s: float) -> None:
        if data := b"".join(packet for _, packet in self._device.poll(now_s)):
            with suppress(OSError):  # what a full buffer refuses is lost, as on a UART
                os.write(master, data)


def _remove_stale_link(port: Path) -> None:
    """A link is stale if its target is gone, or is a pty that was made after the link."""
    if port.exists():
        is_pty = port.is_symlink() and port.readlink().parent == Path("/dev/pts")
        if not is_pty:
            raise InputError(f"{port} exists and is not a simulator's link; choose another path")
        if port.stat().st_ctime_ns <= port.lstat().st_mtime_ns:
            raise InputError(f"{port} is in use; stop the other simulator or choose another path")
    port.unlink(missing_ok=True)
