import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp_ext.ecg.qrs.fusion import Fusion
from dsp_ext.ecg.qrs.shapes import Shapes

class Evidence:
    notes: NDArray[np.float64] | None
    noted: int
    def __init__(self, fusion: Fusion, shapes: Shapes, weights: ArrayLike | None) -> None: ...
