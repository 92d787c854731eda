"""What the benchmarks share: where the recordings are, and how results are printed."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    target: str
    ours: str
    peers: str = ""


def data_folder() -> Path:
    folder = os.environ.get("VITALGATE_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("set VITALGATE_DATA to the folder of recordings (see docs/development.md)")
    return Path(folder)


def print_rows(rows: Iterable[Row], target: str = "Target") -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"| Measure | {target} | vitalgate | Beside it |\n|---|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
