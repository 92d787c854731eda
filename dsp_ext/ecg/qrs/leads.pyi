import numpy as np
from numpy.typing import NDArray

class Leads:
    count: int
    step: int
    window: int
    spot_ticks: int
    tick_hz: float
    def __init__(self, rate_hz: float, count: int) -> None: ...
    def trace(self, wave: NDArray[np.float64]) -> NDArray[np.float64]: ...
