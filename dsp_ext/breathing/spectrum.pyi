from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def qrs_measures(rows: NDArray[np.float64]) -> tuple[float, float, float] | None: ...

class Spectra:
    def __init__(self, least_rows: int, least_span_s: float) -> None: ...
    def clear(self) -> None: ...
    def add(
        self,
        rows: Sequence[tuple[float, ...]],
        traces: tuple[tuple[object, ...], ...],
        stop_s: float,
    ) -> bool: ...
    def peak(
        self, trend_s: float, slowest: float
    ) -> tuple[float, float, float, float, list[float], list[float]] | None: ...
    def widest_swings(self, trend_s: float) -> list[float]: ...
