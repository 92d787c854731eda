from enum import IntEnum, auto

import numpy as np
from numpy.typing import NDArray

ROWS: int
POINTS: int
BINS: int

class Curve(IntEnum):
    LIGHT = auto()
    CLEANED = auto()
    """The light, less what the acceleration explains."""
    MOTION = auto()
    LASTING_LIGHT = auto()
    LASTING_CLEANED = auto()
    LASTING_MOTION = auto()
    """These three are averaged over the last few windows."""
    LASTING_FLOOR = auto()
    """The mean of `LASTING_CLEANED` around each bin."""
    RATE = auto()
    """It only tells the bins apart."""
    WHOLE = auto()

class Spectra:
    def __init__(self, colours: int) -> None: ...
    def add(
        self, light: NDArray[np.float64], acceleration_g: NDArray[np.float64]
    ) -> NDArray[np.float32] | None: ...
