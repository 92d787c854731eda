from dsp_ext.kernels.qrs_leads import Leads

class Fusion:
    def __init__(self, leads: Leads) -> None: ...
