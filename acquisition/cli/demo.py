"""`vitalgate demo`: simulator, broker, gateway and monitor, with nothing to set up."""

import socket
import sys
import tempfile
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.resources import files
from pathlib import Path

from acquisition.cli.monitor import serve_monitor
from acquisition.cli.watch import show_live
from acquisition.config import Config
from acquisition.service import serve
from streaming.children import start_child, stop_child
from streaming.errors import InputError
from streaming.monitor import DEFAULT_HTTP_PORT
from streaming.monitor.access import Access
from streaming.mqtt.address import DEFAULT_PORT
from streaming.mqtt.embedded import embedded_broker
from streaming.tasks import race


async def run_demo(mqtt_port: int | None, http_port: int | None, duration_s: float) -> None:
    broker = f"mqtt://127.0.0.1:{mqtt_port or _free_port(DEFAULT_PORT)}"
    with tempfile.TemporaryDirectory(prefix="vitalgate-demo-") as name:
        folder = Path(name)
        config = Config.model_validate(
            {
                "gateway": {"id": "demo"},
                "mqtt": {"brokers": [broker], "raw": True},
                "bed": {"bed-1": {"label": "Simulated patient", "profile": "pregnancy"}},
                "device": [{"id": "patch", "bed": "bed-1", "driver": "native", "port": "patch"}],
            },
            context={"folder": folder},
        )
        async with embedded_broker(config.mqtt.brokers[0]), _simulator(folder):
            http_port = http_port or _free_port(DEFAULT_HTTP_PORT)
            await race(
                serve_monitor([broker], Access(), http_port),
                serve(config),
                show_live([broker], None, duration_s, monitor_url=f"http://127.0.0.1:{http_port}"),
            )


@asynccontextmanager
async def _simulator(folder: Path) -> AsyncIterator[None]:
    scenario = folder / "scenario.toml"
    scenario.write_bytes(files("acquisition.cli").joinpath("demo_scenario.toml").read_bytes())
    # -P keeps a folder of the user's that happens to be called `streaming` out of the way.
    process = await start_child(sys.executable, "-P", "-m", "hil_sim", scenario, stdout=PIPE)
    try:
        await _until_ready(process)
        yield
    finally:
        await stop_child(process)


async def _until_ready(process: Process) -> None:
    assert process.stdout is not None
    async for line in process.stdout:
        if line == b"ready\n":
            return
    raise InputError("the simulator did not start; its reason is above")


def _free_port(preferred: int) -> int:
    with suppress(OSError), socket.create_server(("127.0.0.1", preferred)):
        return preferred
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])
