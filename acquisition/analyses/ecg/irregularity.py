"""Whether the rhythm is as disorderly as atrial fibrillation."""

from collections import deque
from collections.abc import Mapping

from acquisition.analyses.base import Context, Reading
from acquisition.analyses.ecg.morphology import RENEW_S, AtrialWave
from acquisition.analyses.ecg.settled import IntervalAnalysis
from acquisition.analyses.findings import Disorder
from dsp_ext.ecg.irregularity import ENOUGH, Irregularity

WAVES_LAST_S = 2.5 * RENEW_S
FORGET_S = 60.0
"""After so long without a clean interval, the earlier ones say nothing of the present."""


class IrregularRhythm(IntervalAnalysis):
    units: Mapping[str, str] = {"irregular_rhythm": "1"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._judge = Irregularity()
        self._irregular: bool | None = None
        self._starts_s: deque[float] = deque(maxlen=ENOUGH)
        self._intervals_s: deque[float] = deque(maxlen=ENOUGH)

    def add(self, time_s: float, interval_s: float) -> None:
        if time_s - self.latest_s > FORGET_S:
            self._judge = Irregularity()
        self._starts_s.append(time_s - interval_s)
        self._intervals_s.append(interval_s)
        waves = self.context.own(AtrialWave, time_s - WAVES_LAST_S, time_s)
        self._irregular = self._judge.add(interval_s, waves[-1].atria if waves else None)
        if self._irregular:
            self.context.note(Disorder(time_s))

    def measure(self, now_s: float) -> Mapping[str, Reading]:
        if self._irregular is None:
            return {}
        covered = sum(self._intervals_s) / (self.latest_s - self._starts_s[0])
        quality = min(covered, 1) * len(self._intervals_s) / ENOUGH
        return {"irregular_rhythm": Reading(float(self._irregular), quality)}
