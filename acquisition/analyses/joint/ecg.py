"""Notes the traces of breathing in each beat of the ECG."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Context, Reading
from acquisition.analyses.joint.vitals import Joint, note_traces
from dsp_ext.breathing import QRS_REACH_S, qrs_traces
from dsp_ext.conditioning import BANDS
from dsp_ext.ecg.history import History
from streaming.messages import DeviceMessage

DECIDED_S = 2.0
"""Every beat is found by then."""
KEEP_S = 4.0


class EcgJoint(Joint):
    band = BANDS["ecg"]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._history = History(self.band.rate_hz, len(context.info.channels), KEEP_S)
        self._last_beat_s = self._done_s = -math.inf

    def process(self, wave: NDArray[np.float64]) -> Iterable[DeviceMessage]:
        self._history.append(wave)
        return ()

    def read(self, position_s: float) -> Mapping[str, Reading]:
        now_s = self.context.to_host_s(position_s)
        start_s = max(self._done_s, now_s - KEEP_S + 2 * QRS_REACH_S)
        self._done_s = round(now_s) - DECIDED_S
        for time_s, normal in self._notes("beat/ecg", start_s, self._done_s):
            interval_s, self._last_beat_s = time_s - self._last_beat_s, time_s
            if normal and 0 < interval_s < math.inf:
                note_traces(self.context, time_s, qrs_traces(self._around(time_s), interval_s))
        return super().read(position_s)

    def _around(self, time_s: float) -> NDArray[np.float64]:
        row = round(self.context.to_position_s(time_s) * self.band.rate_hz)
        reach = round(QRS_REACH_S * self.band.rate_hz)
        return self._history.rows(row - reach, row + reach + 1)
