"""Whether two runs of `vitalgate analyze --json` gave the same messages."""

import json
import math
import sys
from pathlib import Path

TOLERANCE = 1e-6
"""NumPy and BLAS add up in another order on another processor, which shows in the last bits."""


def leaves(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from leaves(item, path)
    else:
        yield path, value


def main(first: str, second: str) -> None:
    ours, theirs = (Path(name).read_text().splitlines() for name in (first, second))
    if not ours or len(ours) != len(theirs):
        sys.exit(f"{first} has {len(ours)} messages, and {second} has {len(theirs)}")
    numbers, differences = 0, []
    for number, lines in enumerate(zip(ours, theirs, strict=True), 1):
        for (key, a), (other, b) in zip(*(leaves(json.loads(x)) for x in lines), strict=True):
            numbers += isinstance(a, float)
            if (key, a) == (other, b):
                continue
            floats = key == other and isinstance(a, float) and isinstance(b, float)
            if not (floats and math.isclose(a, b, rel_tol=TOLERANCE, abs_tol=TOLERANCE)):
                sys.exit(f"message {number} differs: {key} is {a}, but {other} is {b}")
            differences.append(abs(a - b))
    most = f", by at most {max(differences):.1g}" if differences else ""
    print(f"{len(ours)} messages agree; {len(differences)} of {numbers} numbers differ{most}")


if __name__ == "__main__":
    main(*sys.argv[1:])
