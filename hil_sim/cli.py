"""The `vitalgate-sim` command."""

import asyncio
import signal
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from hil_sim.device import SimulatedDevice
from hil_sim.scenario import Scenario
from hil_sim.servers.bluez import Adapter, fake_bluez
from hil_sim.servers.bus_daemon import private_bus
from hil_sim.servers.pty import PtyServer
from streaming.errors import InputError
from streaming.settings import load_settings

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def simulate(
    scenario: Annotated[Path, typer.Argument(help="A scenario file, in TOML.")],
    duration: Annotated[
        float | None, typer.Option(min=0, metavar="S", help="Stop after this many seconds.")
    ] = None,
) -> None:
    """Serve simulated sensors on ptys and over a private BlueZ, until interrupted."""
    try:
        asyncio.run(_serve(scenario, duration))
    except* InputError as group:
        error: BaseException = group
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        typer.echo(error, err=True)
        raise SystemExit(2) from None


def main() -> None:
    app(prog_name="vitalgate-sim")


async def _serve(path: Path, duration_s: float | None) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with AsyncExitStack() as stack:
        servers = await _open(path, stack)
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(server.run()) for server in servers]
            typer.echo("ready")
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), duration_s)
            for task in tasks:
                task.cancel()


async def _open(path: Path, stack: AsyncExitStack) -> list[PtyServer | Adapter]:
    scenario = load_settings(path, Scenario)
    servers: list[PtyServer | Adapter] = []
    wireless = []
    for number, spec in enumerate(scenario.device):
        with _blaming(f"{path}: device[{number + 1}]."):
            device = SimulatedDevice(spec, scenario.seed + number)
        if spec.port:
            server = PtyServer(device, spec.port)
            stack.callback(server.unplug)
            with _blaming(f"{path}: device[{number + 1}].port: "):
                server.plug_in()
            servers.append(server)
        else:
            wireless.append(device)
        what = ", ".join(spec.signals) or "numbers only"
        typer.echo(f"{spec.model} at {spec.port or spec.address}: {what}")
    if wireless:
        with _blaming(f"{path}: bus: "):
            address = await stack.enter_async_context(private_bus(scenario.bus))
        bluez = fake_bluez(address, scenario.adapter, wireless)
        servers.append(await stack.enter_async_context(bluez))
        typer.echo(f"DBUS_SYSTEM_BUS_ADDRESS={address}")
    return servers


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}{error}") from None
