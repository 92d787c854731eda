"""The simulator and the gateway as real processes."""

import os
import re
import sys
from asyncio.subprocess import PIPE
from contextlib import asynccontextmanager
from pathlib import Path

from streaming.children import start_child, stop_child
from tests.support.commands import BIN
from tests.support.programs import require

PROGRAM = BIN / "vitalgate"


def device(name, place, driver="native"):
    """A gateway's device table; `place` is its `port = ...` or `address = ...` line."""
    return f'[[device]]\nid = "{name}"\nbed = "bed-1"\ndriver = "{driver}"\n{place}\n'


def children(process):
    listings = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(pid) for listing in listings for pid in listing.read_text().split()]


@asynccontextmanager
async def simulator(folder, scenario):
    """Its BLE devices are on the bus that `gateway` uses in the same folder."""
    if re.search(r"^address", scenario, re.MULTILINE):
        require("dbus-daemon")
    path = folder / "scenario.toml"
    path.write_text(f'bus = "bus"\n{scenario}')
    process = await start_child(BIN / "vitalgate-sim", path, stdout=PIPE)
    try:
        assert await anext((True async for line in process.stdout if line == b"ready\n"), False)
        yield process
    finally:
        await stop_child(process)


@asynccontextmanager
async def gateway(folder, address, devices, embedded=False, block_ms=40, program=PROGRAM):
    broker = f'listen = "{address}"' if embedded else f'brokers = ["{address}"]'
    head = f'[gateway]\nid = "ward"\nblock_ms = {block_ms}\n'
    config = f"{head}[mqtt]\n{broker}\nraw = true\n{devices}"
    async with running(folder / "gateway.toml", config, program) as process:
        yield process


@asynccontextmanager
async def running(path, config, program=PROGRAM, **environment):
    """A gateway with this configuration. Its log is beside that."""
    path.write_text(config)
    bus = {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={path.parent / 'bus'}"}
    environment = os.environ | bus | environment
    with path.with_suffix(".log").open("a") as log:
        process = await start_child(program, "run", path, env=environment, stderr=log)
    try:
        yield process
    finally:
        await stop_child(process)
        print(text := path.with_suffix(".log").read_text(), end="", file=sys.stderr)
    assert "Traceback" not in text
