import numpy as np
from numpy.typing import NDArray

class Epochs:
    def __init__(self, size: int) -> None: ...
    def process(
        self, rows: NDArray[np.float64]
    ) -> list[tuple[float, float, float, float, float, int]]: ...
