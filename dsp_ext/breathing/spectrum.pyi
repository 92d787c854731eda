import numpy as np
from numpy.typing import NDArray

def periodogram(
    times_s: NDArray[np.float64],
    values: NDArray[np.float64],
    trend_s: float,
    floor: float,
    recent_s: float,
    first_hz: float,
    step_hz: float,
    count: int,
) -> NDArray[np.float64]: ...
