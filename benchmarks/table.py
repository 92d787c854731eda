"""What the benchmarks share: where the recordings are, and how results are printed."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    ours: str
    peers: str = ""


class Claim(NamedTuple):
    """A row about a published method, with what its authors report."""

    measure: str
    authors: str
    ours: str
    peers: str = ""


HEADINGS = ("Measure", "vitalgate", "Beside it")
CLAIM_HEADINGS = ("Measure", "Authors", "vitalgate", "Beside it")


def data_folder() -> Path:
    folder = os.environ.get("VITALGATE_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("set VITALGATE_DATA to the folder of recordings (see docs/development.md)")
    return Path(folder)


def print_rows(rows: Iterable[Row | Claim], headings: tuple[str, ...] = HEADINGS) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
