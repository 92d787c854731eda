"""The published methods, beside their authors' figures.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.methods [NAME ...]
"""

import sys
from importlib import import_module
from pathlib import Path

from benchmarks.table import CLAIM_HEADINGS, data_folder, print_rows


def main() -> None:
    known = sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py"))
    names = sys.argv[1:] or known
    if unknown := [name for name in names if name not in known]:
        sys.exit(f"no benchmark {unknown[0]!r}; use one of: {', '.join(known)}")
    data = data_folder()
    for name in names:
        print(f"\n## {name}\n")
        print_rows(import_module(f"{__package__}.{name}").rows(data), CLAIM_HEADINGS)


if __name__ == "__main__":
    main()
