"""The commands that make files for optional stages."""

from pathlib import Path
from typing import Annotated

import typer

from acquisition.cli.commands.shared import Bed, NewFile, Start, Stop


def measure_response(
    file: Annotated[Path, typer.Argument(help="What the device recorded of a known input.")],
    output: NewFile,
    channel: Annotated[str, typer.Option(metavar="CH", help="The device's channel.")] = "1",
    input_file: Annotated[
        Path | None,
        typer.Option("--input", metavar="FILE", help="The known input, if it is in another file."),
    ] = None,
    input_channel: Annotated[str, typer.Option(metavar="CH", help="The input's channel.")] = "1",
) -> None:
    """Measure a front end's amplitude and phase response, for the restoration stage."""
    from acquisition.training.stage_files import write_response

    typer.echo(write_response(file, channel, input_file, input_channel, output))


def learn_pulses(
    file: Annotated[Path, typer.Argument(help="A WFDB, EDF or BDF recording with a PPG.")],
    output: NewFile,
    channel: Annotated[
        str | None, typer.Option(metavar="CH[,CH...]", help="By default it goes by the names.")
    ] = None,
    shapes: Annotated[int, typer.Option(min=1, max=32, metavar="N", help="How many.")] = 6,
    points: Annotated[int, typer.Option(metavar="N", help="9, 27, 81, 243 or 729.")] = 27,
) -> None:
    """Learn templates of pulse shape, for the pulse_classes stage."""
    from acquisition.training.stage_files import write_templates

    typer.echo(write_templates(file, channel, shapes, points, output))


def calibrate_pressure(
    file: Annotated[Path, typer.Argument(help="A recording or a journal with an ECG and a PPG.")],
    output: NewFile,
    cuff: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME=SYS/DIA",
            help="A reading in mmHg; give 3 or more. By default, those of a cuff in the journal.",
        ),
    ] = None,
    extended: Annotated[
        bool, typer.Option("--extended", help="Use seven features, and 8 readings or more.")
    ] = False,
    bed: Bed = None,
    device: Annotated[str | None, typer.Option(metavar="ID", help="Of a journal.")] = None,
    start: Start = None,
    stop: Stop = None,
) -> None:
    """Fit one person's cuff readings, for the experimental pressure stage."""
    from acquisition.training.pressure import write_calibration
    from streaming.recordings.journal import Selection

    selection = Selection.parse(bed, device, start, stop)
    typer.echo(write_calibration(file, selection, cuff or [], extended, output))


def train_pressure(
    table: Annotated[Path, typer.Argument(help="A CSV file: recording,time,systolic,diastolic.")],
    output: NewFile,
) -> None:
    """Train a network on many people's cuff readings, for the experimental pressure stage."""
    from acquisition.training.pressure import write_network

    typer.echo(write_network(table, output))
