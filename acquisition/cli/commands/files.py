"""The commands that read recordings and journals."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from acquisition.cli.commands.shared import Bed, Start, Stop
from streaming.errors import InputError


def analyze(
    file: Annotated[Path, typer.Argument(help="A WFDB, EDF, BDF or CSV file, or a journal.")],
    signal: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND=CH[,CH...]",
            help="KIND is ecg, ppg, abdominal or accel; CH is a name or a number from 1. "
            "By default it goes by the channels' names.",
        ),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The sampling rate, instead of the file's.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="U", help="The unit, such as uV, instead of the file's.")
    ] = None,
    mains: Annotated[
        int | None, typer.Option(metavar="HZ", help="50 or 60.", show_default="50")
    ] = None,
    stage: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND.NAME[.KEY=VALUE]", help="Switch an optional stage on."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use a gateway's signal settings.")
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="ID", help="Of --config or a journal: which, if several.")
    ] = None,
    bed: Bed = None,
    start: Start = None,
    stop: Stop = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an HTML page with plots.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print messages as JSON Lines.")] = False,
    waves: Annotated[bool, typer.Option("--waves", help="With --json: filtered blocks.")] = False,
    raw: Annotated[bool, typer.Option("--raw", help="With --json: unfiltered blocks.")] = False,
) -> None:
    """Run a recording through the gateway's pipeline."""
    from acquisition.cli.analyze import analyze_file
    from acquisition.cli.choices import choose_options
    from acquisition.opening import open_file
    from streaming.recordings.journal import Selection, is_journal

    if mains not in (None, 50, 60):
        raise InputError(f"--mains is 50 or 60, not {mains}")
    if (waves or raw) and not json:
        raise InputError("--waves and --raw add to the output of --json; give that too")
    recorded = device if is_journal(file) else None
    options = choose_options(config, device if config or not recorded else None, stage or [])
    options = replace(options, mains_hz=mains or options.mains_hz, raw=raw)
    selection = Selection.parse(bed, recorded, start, stop)
    analyze_file(open_file(file, signal or [], rate, unit, selection), options, json, waves, report)


def export(
    data_dir: Annotated[
        Path, typer.Argument(help="A gateway's data_dir, its folder there, or one .mcap file.")
    ],
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="Ends in .edf, .bdf, .hea (WFDB) or .csv.")
    ],
    bed: Bed = None,
    device: Annotated[str | None, typer.Option(metavar="ID", help="Only this device.")] = None,
    start: Start = None,
    stop: Stop = None,
    align: Annotated[
        bool, typer.Option("--align", help="Resample every signal onto the gateway's clock.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace files that are there.")] = False,
) -> None:
    """Write a bed's recorded samples, with beats, gaps, events and alarms as annotations."""
    from acquisition.cli.export import export_journal
    from streaming.recordings.journal import Selection

    export_journal(data_dir, output, Selection.parse(bed, device, start, stop), align, force)
