"""Uterine activity from the leads' low band."""

from collections.abc import Iterable, Mapping

from acquisition.analyses.base import Analysis, Context, Reading
from dsp_ext.fetal import uterine
from dsp_ext.fetal.grid import Floats
from streaming.messages import DeviceMessage

QUALITY = 0.5
"""Nothing here can tell a contraction from movement."""


class Uterus(Analysis):
    band = uterine.BAND
    can_wait = True
    units: Mapping[str, str] = {"uterine_activity": "uV"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._activity = uterine.UterineActivity(len(context.info.channels))

    def process(self, wave: Floats) -> Iterable[DeviceMessage]:
        self._activity.add(wave)
        return ()

    def read(self, now_s: float) -> Mapping[str, Reading]:
        rms_mv = self._activity.rms()
        value, quality = (None, 0.0) if rms_mv is None else (1000 * rms_mv, QUALITY)
        return {"uterine_activity": Reading(value, quality, "experimental")}
