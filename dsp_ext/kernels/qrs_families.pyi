from dsp_ext.kernels.qrs_portrait import Portrait

class Families:
    def __init__(self, portrait: Portrait) -> None: ...
