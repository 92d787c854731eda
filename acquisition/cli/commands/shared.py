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
