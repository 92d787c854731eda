"""Fetal beats from two leads, with cross-bispectral channels and without."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.fetal import challenge, two_leads
from benchmarks.table import Claim


def rows(data: Path) -> Iterator[Claim]:
    paths = challenge(data)
    widened = np.mean([two_leads(path, stages={"cross_channels": {}}) for path in paths])
    plain = np.mean([two_leads(path) for path in paths])
    yield Claim(
        f"Fetal F1 from leads 1 and 2, mean of {len(paths)} Challenge 2013 records",
        "95.8 % from their counts (sensitivity 96.71 %), on records not named",
        f"{widened:.1f} %",
        f"without the virtual channels: {plain:.1f} %",
    )
