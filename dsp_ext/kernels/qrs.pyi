from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class QrsDetector:
    traits: list[list[float]] | None
    def __init__(self, rate_hz: float, channels: int, weights: Sequence[float] | None) -> None: ...
    @property
    def awaited_s(self) -> float: ...
    def process(self, wave: NDArray[np.float64]) -> list[tuple[float, bool, float, str | None]]: ...
