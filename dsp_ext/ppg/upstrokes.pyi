import numpy as np
from numpy.typing import NDArray

class Upstrokes:
    @property
    def rows(self) -> int: ...
    @property
    def unknown_row(self) -> int: ...
    @property
    def skewness(self) -> float: ...
    def __init__(
        self,
        weights: NDArray[np.float64],
        mask: NDArray[np.float64],
        ahead: int,
        least_clearance: float,
        vote_rows: int,
        vote_weight: float,
    ) -> None: ...
    def process(
        self, rows: NDArray[np.float64]
    ) -> list[tuple[int, int, float, NDArray[np.float64], int]]: ...
    def extremes(self, count: int, of_steps: bool) -> tuple[float, float]: ...
