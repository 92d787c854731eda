from dsp_ext.ecg.qrs.leads import Leads

class Portrait:
    def __init__(self, leads: Leads) -> None: ...
