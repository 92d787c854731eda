from dsp_ext.kernels.qrs_leads import Leads

class Portrait:
    def __init__(self, leads: Leads) -> None: ...
