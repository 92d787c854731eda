"""The options that commands of several groups take."""

from pathlib import Path
from typing import Annotated

import typer

Duration = Annotated[
    float,
    typer.Option(min=0, metavar="S", show_default=False, help="Stop after this many seconds."),
]
NewFile = Annotated[Path, typer.Option(metavar="FILE", help="A file that is not there yet.")]
Bed = Annotated[str | None, typer.Option(metavar="ID", help="Which of a journal's beds.")]
Start = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="Of a journal: 2026-03-01T08:30 (local), 2026-03-01T08:30Z, Unix seconds, "
        "or seconds from the first sample.",
    ),
]
Stop = Annotated[str | None, typer.Option(metavar="TIME", help="Written as --start is.")]
Signals = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KIND=CH[,CH...]",
        help="KIND is ecg, ppg, abdominal or accel; CH is a name or a number from 1. "
        "By default it goes by the channels' names and content.",
    ),
]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate, instead of the file's.")
]
Units = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[KIND=]U",
        help="A unit instead of the file's, such as uV, counts or accel='1/64 g'. Repeatable.",
    ),
]
Worn = Annotated[
    str | None,
    typer.Option(
        metavar="PLACE",
        help="Where the sensor was worn, such as chest or wrist. "
        "A limb has its own rule for falls, and no posture.",
    ),
]
Mains = Annotated[int | None, typer.Option(metavar="HZ", help="50 or 60.", show_default="50")]
Stages = Annotated[
    list[str] | None,
    typer.Option(metavar="KIND.NAME[.KEY=VALUE]", help="Switch an optional stage on."),
]
Settings = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Use a gateway's settings and limits.")
]
