from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

class Dense:
    def __init__(self, weight: NDArray[Any], bias: NDArray[Any], taps: int) -> None: ...

class Residual:
    def __init__(self, read: Dense, write: Dense, step: int, centred: bool, leads: int) -> None: ...

class Layers:
    def __init__(
        self,
        dense: Mapping[str, Dense],
        lead_layers: Iterable[Residual],
        joint_layers: Iterable[Residual],
        leads: int,
        frame_rows: int,
        largest: float,
    ) -> None: ...
    def process(self, wave: NDArray[np.float64]) -> list[tuple[list[float], float]]: ...
