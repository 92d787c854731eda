from dsp_ext.kernels.qrs_fusion import Fusion
from dsp_ext.kernels.qrs_shapes import Shapes

class Evidence:
    def __init__(self, fusion: Fusion, shapes: Shapes) -> None: ...
