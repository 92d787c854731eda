import numpy as np
from numpy.typing import NDArray

class SurgeWatch:
    limit: float
    def __init__(self, rate_hz: float, channels: int, mains_hz: float | None) -> None: ...
    def process(self, block: NDArray[np.float64]) -> float: ...
