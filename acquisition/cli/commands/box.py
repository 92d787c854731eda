"""The commands about the machine that a gateway runs on."""

import logging
from pathlib import Path
from typing import Annotated

import typer


def doctor(
    config: Annotated[
        list[Path] | None,
        typer.Argument(help="Gateways' configurations.", show_default="/etc/vitalgate/*.toml"),
    ] = None,
) -> None:
    """Check this box, its broker and its devices, and give the remedy for each fault."""
    from acquisition.cli.lifetime import run_until_stopped
    from acquisition.doctor.rounds import examine

    code = 130  # Until all has been checked.

    async def report() -> None:
        nonlocal code
        faults = 0
        async for finding in examine(config or []):
            print(finding, flush=True)
            faults += finding.level == "FAIL"
        print(f"Faults: {faults or 'none'}")
        code = int(faults > 0)

    logging.disable(logging.WARNING)  # The findings say the same.
    run_until_stopped(report())
    raise typer.Exit(code)
