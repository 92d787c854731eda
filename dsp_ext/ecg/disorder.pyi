import numpy as np
from numpy.typing import NDArray

def disorder(intervals: NDArray[np.float64]) -> tuple[float, float, float]: ...
