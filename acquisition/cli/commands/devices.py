"""The commands that talk to devices."""

import math
from pathlib import Path
from typing import Annotated

import typer

from acquisition.cli.commands.shared import Duration, NewFile

ConfigFile = Annotated[Path, typer.Argument(help="The gateway's configuration, in TOML.")]


def demo(
    mqtt_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="By default 1883, or else a free one."),
    ] = None,
    http_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="By default 8080, or else a free one."),
    ] = None,
    duration: Duration = math.inf,
) -> None:
    """Run a simulated patient, a broker, a gateway and the monitor."""
    from acquisition.cli.demo import run_demo
    from acquisition.cli.lifetime import run_until_stopped

    run_until_stopped(run_demo(mqtt_port, http_port, duration))


def run(config: ConfigFile) -> None:
    """Read the configured devices and publish over MQTT, until stopped. SIGHUP reloads."""
    from acquisition.cli.lifetime import run_until_stopped
    from acquisition.service import operate

    run_until_stopped(operate(config))


def check(config: ConfigFile) -> None:
    """Check a configuration, without opening any device."""
    from acquisition.cli.check import describe
    from acquisition.config import load_runnable

    typer.echo(f"{config} is valid.\n{describe(load_runnable(config))}")


def scan(
    port: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Also open this port, and listen to what it sends."),
    ] = None,
    duration: Annotated[
        float, typer.Option(min=0, max=600, metavar="S", help="How long to look for BLE devices.")
    ] = 5,
) -> None:
    """List serial ports and BLE devices, with configuration to paste. Writes to none of them."""
    from acquisition.cli.discovery import print_devices
    from acquisition.cli.lifetime import run_until_stopped

    run_until_stopped(print_devices(port or [], duration))


def capture(
    config: ConfigFile,
    output: NewFile,
    device: Annotated[str | None, typer.Option(metavar="ID", help="Which, if several.")] = None,
    duration: Duration = math.inf,
) -> None:
    """Save one device's bytes to a file, to report a fault without lending the hardware."""
    from acquisition.cli.capturing import capture_device
    from acquisition.cli.lifetime import run_until_stopped
    from acquisition.config import load_config

    run_until_stopped(capture_device(load_config(config), device, output, duration))


def replay(
    file: Annotated[Path, typer.Argument(help="A file from `vitalgate capture`.")],
    waves: Annotated[bool, typer.Option("--waves", help="Also filtered blocks.")] = False,
    raw: Annotated[bool, typer.Option("--raw", help="Also unfiltered blocks.")] = False,
) -> None:
    """Play a capture through its driver, and print the messages as JSON Lines."""
    from acquisition.capture.replay import replay
    from acquisition.cli.analyze import json_printer

    replay(file, json_printer(waves, raw))


def arduino_library(output: NewFile = Path("Vitalgate.zip")) -> None:
    """Write the Arduino library for the native protocol, with its AD8232 sketch."""
    from acquisition.cli.arduino import write_library

    typer.echo(write_library(output))
