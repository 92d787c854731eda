"""What a run of the benchmark is asked to do."""

from pathlib import Path
from typing import NamedTuple


class Plan(NamedTuple):
    earlier: Path | None = None
    """The `vitalgate` program of another installation, to compare with."""
    brief: bool = False
    """Only show that each part runs: the figures mean little."""
