"""The alarm for breaths that have stopped."""

from acquisition.alarms.panel import Condition, Panel
from acquisition.alarms.watch import Watch
from acquisition.analyses.findings import BreathPause
from acquisition.analyses.patient import Patient
from dsp_ext.breathing import NOTICED_S
from streaming.messages import Vital


class ApnoeaRule:
    """A missing rate alone is no apnoea: most are of breaths that could not be counted."""

    def __init__(self, panel: Panel, patient: Patient, device: str, after_s: float) -> None:
        self._watch = Watch(panel, "apnoea")
        self._patient = patient
        self._device = device
        self._condition = Condition("high", f"no breath has shown for {after_s:g} s")
        self._delay_s = after_s - NOTICED_S

    def judge(self, rate: Vital, time_s: float) -> None:
        pause = self._patient.at(BreathPause, time_s, self._device)
        if pause is None and rate.value is None:
            self._watch.unknown(time_s)
        else:
            stopped = pause is not None and pause.stopped
            self._watch.update(time_s, self._condition if stopped else None, self._delay_s)
