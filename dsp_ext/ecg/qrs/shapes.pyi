import numpy as np
from numpy.typing import NDArray

from dsp_ext.ecg.qrs.leads import Leads

def correlations(span: NDArray[np.float64], shape: NDArray[np.float64]) -> NDArray[np.float64]: ...

class Shapes:
    def __init__(self, leads: Leads) -> None: ...
