from dsp_ext.ecg.qrs.fusion import Fusion
from dsp_ext.ecg.qrs.shapes import Shapes

class Evidence:
    def __init__(self, fusion: Fusion, shapes: Shapes) -> None: ...
