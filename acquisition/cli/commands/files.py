"""The commands that read recordings and journals."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from acquisition.cli.commands.shared import (
    Bed,
    Mains,
    Rate,
    Settings,
    Signals,
    Stages,
    Start,
    Stop,
    Units,
    Worn,
)
from streaming.errors import InputError


def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A recording or a journal. Several give a table.",
        ),
    ],
    signal: Signals = None,
    rate: Rate = None,
    unit: Units = None,
    worn: Worn = None,
    mains: Mains = None,
    stage: Stages = None,
    config: Settings = None,
    device: Annotated[
        str | None, typer.Option(metavar="ID", help="Of --config or a journal: which, if several.")
    ] = None,
    bed: Bed = None,
    start: Start = None,
    stop: Stop = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an HTML page with plots.")
    ] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table to this new CSV file.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a table that is there.")] = False,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Files at a time.", show_default="one for each core"),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print messages as JSON Lines.")] = False,
    waves: Annotated[bool, typer.Option("--waves", help="With --json: filtered blocks.")] = False,
    raw: Annotated[bool, typer.Option("--raw", help="With --json: unfiltered blocks.")] = False,
) -> None:
    """Run recordings through the gateway's pipeline."""
    from acquisition.choices import choose_bed, choose_options
    from acquisition.cli.analyze import analyze_file
    from acquisition.opening import open_file
    from streaming.recordings.journal import Selection, is_journal

    if (waves or raw) and not json:
        raise InputError("--waves and --raw add to the output of --json; give that too")
    recorded = device if all(map(is_journal, files)) else None
    configured = device if config or not recorded else None
    options = choose_options(config, configured, stage or [], mains, worn)
    limits = choose_bed(config, configured)
    selection = Selection.parse(bed, recorded, start, stop)
    opener = partial(open_file, choices=signal or [], rate_hz=rate, unit=unit, selection=selection)
    if len(files) == 1 and table is None:
        analyze_file(opener(files[0]), replace(options, raw=raw), limits, json, waves, report)
    elif json or report:
        raise InputError("--json and --report are for one file, and not for a table")
    else:
        from acquisition.cli.batch import analyze_files

        analyze_files(files, opener, options, limits, table, force, jobs)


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
