"""Today's gateway takes over the release's folder, with a user's own driver and subscriber."""

import asyncio
import json
import os
import struct
import sys
import tty
from asyncio.subprocess import PIPE
from contextlib import asynccontextmanager

import numpy as np

from streaming.children import start_child, stop_child
from tests.release import reading
from tests.support.brokers import free_address, listening, mosquitto, until
from tests.support.commands import BIN
from tests.support.programs import require
from tests.support.ward import running

ACME = """
[[device]]
id = "acme"
bed = "bed-1"
driver = "acme"
port = "acme"
settings = { gain = 2 }
"""


@asynccontextmanager
async def printing(*command):
    """The lines that a program has printed so far."""
    lines = []

    async def collect():
        async for line in process.stdout:
            lines.append(line.decode().strip())

    process = await start_child(*command, stdout=PIPE)
    task = asyncio.create_task(collect())
    try:
        yield lines
        assert process.returncode is None
    finally:
        await stop_child(process)
        await task


@asynccontextmanager
async def acme_patch(port):
    """A board on a pty. Its samples count up in microvolts."""
    board, line = os.openpty()
    tty.setraw(line)
    port.symlink_to(os.ttyname(line))
    told = asyncio.Event()

    async def stream():
        await told.wait()
        for index in range(30_000):
            os.write(board, struct.pack("<Ih", index, index))
            await asyncio.sleep(0.004)

    loop = asyncio.get_running_loop()
    loop.add_reader(board, lambda: b"go" in os.read(board, 64) and told.set())
    task = asyncio.create_task(stream())
    try:
        yield
    finally:
        task.cancel()
        loop.remove_reader(board)
        os.close(board)
        os.close(line)


def test_alarms_stand_and_what_was_owed_arrives(folder):
    require("dbus-daemon")
    stored = json.loads((folder / "data/ward/alarms.json").read_text())["state"]
    standing = {alarm["name"]: alarm for alarm in stored}
    owed = {
        (m.signal, m.run, m.seq) for m in reading.journal(folder / "data/ward") if m.kind == "raw"
    }
    address = free_address()
    config = (folder / "gateway.toml").read_text().replace("1883", str(address.port)) + ACME

    def arrived(log):
        return {(m.signal, m.run, m.seq) for m in log.of("backfill")} >= owed

    async def main():
        async with (
            mosquitto(address),
            acme_patch(folder / "acme"),
            printing(BIN / "vitalgate-sim", folder / "scenario.toml") as simulator,
            printing(sys.executable, folder / "outside/subscriber.py", str(address)) as monitor,
            listening(address, backfill=True) as log,
        ):
            await until(lambda: "ready" in simulator and monitor)
            async with running(folder / "now.toml", config, PYTHONPATH=str(folder / "outside")):
                await until(lambda: arrived(log) and log.of("event", name="command"))
                await until(lambda: log.of("vital", name="temperature", value=36.5))
                kinds = {"wave", "raw", "backfill", "beat", "vital", "event", "alarm", "status"}
                await until(lambda: kinds <= {line.split()[0] for line in monitor})
            return log

    log = asyncio.run(main())

    assert "cannot be read" not in (folder / "now.log").read_text()
    for name, state in (("heart_rate_high", "active"), ("fall", "latched")):
        first = log.of("alarm", device="patch", name=name, replayed=False)[0]
        assert (first.state, first.since) == (state, standing[name]["since"])
    assert log.of("event", name="command")[0].details["by"] == "desk"
    assert log.of("status", device="patch", link="streaming", label="Room 4, window")
    assert log.of("status", device="acme", battery=55)
    np.testing.assert_allclose(np.diff(log.of("raw", device="acme")[0].data[:, 0]), 0.0005, 0.01)
