"""A USB serial adapter that QEMU plugs into the guest, with a simulated device at its far end."""

import asyncio
import os
import tty
from contextlib import suppress

from hil_sim.device import SimulatedDevice
from hil_sim.servers.pacer import Pacer

MONITOR, FAR_END = "/dev/ttyS2", "/dev/ttyS3"


class Cable:
    def __init__(self, model: SimulatedDevice) -> None:
        self._model = model
        self._loop = asyncio.get_running_loop()
        self._pacer = Pacer(self._step)
        self._monitor, self._far_end = _open(MONITOR), _open(FAR_END)
        self._loop.add_reader(self._monitor, os.read, self._monitor, 4096)
        self._loop.add_reader(self._far_end, self._take)

    async def run(self) -> None:
        await self._pacer.run()

    def plug_in(self) -> None:
        self._tell_qemu("chardev-add socket,id=near,path=cable")
        self._tell_qemu(
            "device_add usb-serial,id=ftdi,chardev=near,serial=VG0001,always-plugged=on"
        )
        self._model.connect(self._loop.time())

    def unplug(self) -> None:
        self._model.disconnect(self._loop.time())
        self._tell_qemu("device_del ftdi")
        self._tell_qemu("chardev-remove near")

    def _tell_qemu(self, command: str) -> None:
        os.write(self._monitor, f"{command}\n".encode())

    def _take(self) -> None:
        self._model.write("", os.read(self._far_end, 4096), self._loop.time())
        self._pacer.wake()

    def _step(self, now_s: float) -> float:
        for _, data in self._model.poll(now_s):
            with suppress(BlockingIOError):
                os.write(self._far_end, data)
        return self._model.next_due_s()


def _open(path: str) -> int:
    port = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    tty.setraw(port)
    return port
