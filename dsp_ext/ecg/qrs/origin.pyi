from collections.abc import Sequence

from dsp_ext.ecg.qrs.leads import Leads

class Origin:
    def __init__(self, leads: Leads, weights: Sequence[float]) -> None: ...
