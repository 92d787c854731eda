import numpy as np
from numpy.typing import NDArray

def best_path(
    times: NDArray[np.intp],
    gains: NDArray[np.float64],
    shortest: int,
    longest: int,
    stiffness: float,
    jump_cost: float,
    break_cost: float,
) -> tuple[NDArray[np.intp], float]: ...
