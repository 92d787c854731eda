"""An Uno under simavr, and a rig that reaches it through a real pty."""

import asyncio
import os
import select
from contextlib import asynccontextmanager
from pathlib import Path

from acquisition.links import serial
from tests.support.programs import require
from tests.support.rig import Rig

STEP_S = 0.01


def uno(**table):
    """A scenario's device table."""
    require("arduino-builder")
    require("avr-gcc")
    return {"model": "arduino", "ecg": {"source": "synthetic"}} | table


class PtyRig(Rig):
    """The virtual clock stands still until each byte has crossed, so load changes nothing."""

    @asynccontextmanager
    async def _open(self):
        far, near = os.openpty()
        path = Path(os.ttyname(near))
        with serial._open(path, 115_200) as port:
            self.link = link = serial._SerialLink(path, port)
            loop, write = asyncio.get_running_loop(), link.write

            async def write_through(channel, data):
                await write(channel, data)
                crossed = b""
                while len(crossed) < len(data):
                    crossed += os.read(far, 4096)
                self.device.write("", crossed, loop.time())

            async def pump():
                sent_bytes = 0
                while True:
                    await asyncio.sleep(STEP_S)
                    for _, packet in self.device.poll(loop.time()):
                        sent_bytes += os.write(far, packet)
                    while link._reader and link.received_bytes < sent_bytes:
                        select.select([port], [], [])
                        link._reader.wake()

            link.write = write_through
            self.device.connect(loop.time())
            pumping = asyncio.create_task(pump())
            try:
                yield link
            finally:
                pumping.cancel()
                link.fail(serial.LinkError("closed"))
                self.device.disconnect(loop.time())
                os.close(far)
                os.close(near)
