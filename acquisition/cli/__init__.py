"""The `vitalgate` command. `commands` declares the arguments; the modules here do the work."""

import os
import sys
from typing import Annotated

# Before NumPy loads. Our matrices are small, and idle BLAS threads spin on the other cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import typer

from acquisition.cli.commands import COMMANDS
from acquisition.cli.logs import start_logging
from streaming.errors import InputError

app = typer.Typer(
    help="A bedside gateway for body-worn sensors. Not a certified medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in COMMANDS:
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"vitalgate {version('vitalgate')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    start_logging()
    try:
        app(prog_name="vitalgate")
    except InputError as error:
        typer.echo(error, err=True)
        sys.exit(2)
