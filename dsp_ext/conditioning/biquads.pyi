import numpy as np
from numpy.typing import NDArray

def filter_rows(
    sos: NDArray[np.float64], state: NDArray[np.float64], rows: NDArray[np.float64]
) -> NDArray[np.float64]: ...
