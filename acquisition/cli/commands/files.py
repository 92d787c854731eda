"""The commands that read recordings and journals."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from acquisition.cli.commands.shared import Bed, Start, Stop
from streaming.errors import InputError


def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A recording or a journal. Several give a table.",
        ),
    ],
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
        list[str] | None,
        typer.Option(
            metavar="[KIND=]U",
            help="A unit instead of the file's, such as uV, counts or accel='1/64 g'. Repeatable.",
        ),
    ] = None,
    worn: Annotated[
        str | None,
        typer.Option(
            metavar="PLACE",
            help="Where the sensor was worn, such as chest or wrist. "
            "A limb has its own rule for falls, and no posture.",
        ),
    ] = None,
    mains: Annotated[
        int | None, typer.Option(metavar="HZ", help="50 or 60.", show_default="50")
    ] = None,
    stage: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND.NAME[.KEY=VALUE]", help="Switch an optional stage on."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use a gateway's settings and limits.")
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
