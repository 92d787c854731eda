from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

AHEAD: int

class Pulse:
    position_s: float
    """Of the systolic peak."""
    upstroke_s: float
    """Where it rises fastest."""
    rise_s: float
    """How long it would take to rise at its steepest, which a creeping foot hardly changes."""
    height: float
    """From foot to peak."""
    level: float
    """Midway between foot and peak."""
    dips: bool
    """Whether the wave goes down at systole, as light does."""
    clear: bool
    """If not, it lies in the shadow of a steeper slope, like a dicrotic wave or a weak beat."""
    shape: list[float]
    """Its slope, centred and of length 1."""
    likeness: float
    """Its correlation with the template, which is the mean shape of the clear pulses before it."""
    fit: float
    """The same, or after `judge_by` with the template as a later pulse found it."""
    asymmetry: float
    """The steepest rise over the steepest fall."""
    ratio: float
    """Red's relative pulse over infrared's; NaN unless both show the same pulse."""
    unknown_s: float
    """The position of the latest unknown row."""
    def judge_by(self, later: Pulse) -> None: ...

class Gauge:
    def __init__(self, rate_hz: float) -> None: ...
    def measure(
        self, row: int, sign: int, clearance: float, levels: NDArray[np.float64], unknown_row: int
    ) -> Pulse | None: ...

def traits(run: Sequence[Pulse], rate_hz: float) -> tuple[float, ...]: ...
def steepness(pulses: Sequence[Pulse]) -> float: ...
def median(values: list[float]) -> float: ...
