from dsp_ext.ecg.qrs.leads import Leads

class Fusion:
    def __init__(self, leads: Leads) -> None: ...
