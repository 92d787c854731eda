"""The 12 standard leads."""

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis, Context
from acquisition.frames import SignalInfo
from acquisition.options import SignalOptions
from dsp_ext.conditioning import BANDS
from dsp_ext.ecg.twelve_leads import LEADS, TwelveLeads
from streaming.messages import Wave


class StandardLeads(Analysis):
    """Publishes the wave `ecg12` where the channels' names show that they determine it."""

    band = BANDS["ecg"]
    keeps_spikes = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._leads = TwelveLeads(context.info.channels)

    @classmethod
    def applies(cls, info: SignalInfo, options: SignalOptions) -> bool:
        return TwelveLeads(info.channels).complete

    def process(self, wave: NDArray[np.float64]) -> list[Wave]:
        if np.isnan(wave).all():
            return []
        data = self._leads.derive(wave).astype(np.float32)
        context = self.context
        start_s, unit = context.to_host_s(context.position_s), context.info.unit
        rate_hz = self.band.rate_hz / context.stretch
        return [Wave(t=start_s, signal="ecg12", rate=rate_hz, channels=LEADS, unit=unit, data=data)]
