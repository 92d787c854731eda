from dsp_ext.ecg.qrs.portrait import Portrait

class Families:
    def __init__(self, portrait: Portrait) -> None: ...
