"""vitalgate and its peers, side by side. All parts together take about eight minutes."""

import argparse
import importlib
import os
from pathlib import Path

from benchmarks.speed.plan import Plan
from benchmarks.table import print_rows

PARTS = ("analyze", "beds", "ward", "cyton", "filters", "qrs")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument(
        "--earlier",
        type=Path,
        metavar="PROGRAM",
        help="the vitalgate program of an earlier release, which `beds` runs beside this one",
    )
    parser.add_argument("--brief", action="store_true", help="only show that the parts run")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part {min(unknown)!r}; use any of: {', '.join(PARTS)}")
    earlier = arguments.earlier and arguments.earlier.absolute()
    if earlier and not (earlier.is_file() and os.access(earlier, os.X_OK)):
        parser.error(f"{earlier} is not a program")
    os.environ.pop("PYTHONPATH", None)  # The earlier program would run our code.
    plan = Plan(earlier, arguments.brief)
    modules = (importlib.import_module(f"{__package__}.{p}") for p in arguments.parts or PARTS)
    print_rows(row for module in modules for row in module.rows(plan))


if __name__ == "__main__":
    main()
