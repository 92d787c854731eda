import numpy as np
from numpy.typing import NDArray

def activity(rows: NDArray[np.float64], size: int, lag: int) -> NDArray[np.float64]: ...
