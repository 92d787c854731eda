"""`vitalgate demo`: simulator, broker, gateway, monitor and review, with nothing to set up."""

import socket
import sys
import tempfile
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.resources import files
from pathlib import Path

from acquisition.cli.review import reviewing_journal
from acquisition.cli.watch import show_live
from acquisition.config import Config
from acquisition.service import serve
from streaming.children import start_child, stop_child
from streaming.errors import InputError
from streaming.monitor import DEFAULT_HTTP_PORT
from streaming.monitor.access import Access
from streaming.monitor.server import Monitor
from streaming.mqtt.address import DEFAULT_PORT
from streaming.mqtt.embedded import embedded_broker
from streaming.mqtt.subscriber import Subscriber
from streaming.tasks import race

_GUIDE = """The monitor is at {monitor}
The review is at {review}
After a minute the patient has a ventricular tachycardia, which passes by itself.
On the monitor, open the bed and press that alarm under "Recent alarms" to see its strip."""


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
        async with (
            embedded_broker(config.mqtt.brokers[0]),
            _simulator(folder),
            reviewing_journal(config.gateway.data_dir, Access(), 0, folder / "index") as review_url,
        ):
            monitor = Monitor(Subscriber(broker, max_age_s=None), Access(), review_url)
            async with monitor.listening(http_port or _free_port(DEFAULT_HTTP_PORT)) as url:
                print(_GUIDE.format(monitor=url, review=review_url), flush=True)
                board = show_live([broker], None, duration_s, monitor_url=url)
                await race(monitor.collect(), serve(config), board)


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
