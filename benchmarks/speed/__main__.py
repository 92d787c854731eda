"""vitalgate and its peers, side by side. Run as `python -m benchmarks.speed [PART...]`."""

import importlib
import sys

from benchmarks.table import print_rows

PARTS = ("cyton", "filters", "qrs", "ward")

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"no part {unknown.pop()!r}; use any of: {', '.join(PARTS)}")
modules = (importlib.import_module(f"benchmarks.speed.{part}") for part in sys.argv[1:] or PARTS)
print_rows(row for module in modules for row in module.rows())
