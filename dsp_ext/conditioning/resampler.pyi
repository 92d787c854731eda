import numpy as np
from numpy.typing import NDArray

class Resampler:
    def __init__(
        self,
        table: NDArray[np.float64],
        step: int,
        unit: int,
        history: NDArray[np.float64],
        position: int,
        keep: int,
    ) -> None: ...
    def snapshot(self, row: NDArray[np.float64]) -> tuple[NDArray[np.float64], int]: ...
