"""Activity, posture and falls."""

import math
import re
from collections import deque
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.findings import Contact, EcgState, Motion, PpgState
from acquisition.analyses.patient import SETTLED_S
from acquisition.frames import SignalInfo
from acquisition.options import AccelOptions, SignalOptions
from dsp_ext.conditioning import BANDS
from dsp_ext.motion import EPOCH_S, Epoch, EpochCutter, FallDetector, PostureTracker, join
from dsp_ext.motion.sites import is_on_limb
from streaming.messages import Event

MOVING_G = 0.05
VIGOROUS_G = 0.3
VERTICAL = "vert|longitud"
OFF = (Contact.LEAD_OFF, Contact.FLAT)
OFF_S = 3.0
TAKEN_OFF_S = 60.0


class Movement(Analysis):
    band = BANDS["accel"]
    can_wait = True
    units: Mapping[str, str] = {"activity": "g", "posture": "1"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert isinstance(context.options, AccelOptions)
        self._posture = PostureTracker(_trunk_axis(context.info, context.options))
        self._cutter = EpochCutter(self.band.rate_hz)
        self._on_limb = is_on_limb(context.worn, context.kinds)
        self._falls = FallDetector(self._on_limb)
        self._touched_s = -math.inf
        self._last_second: deque[Epoch] = deque(maxlen=round(1 / EPOCH_S))

    @classmethod
    def applies(cls, info: SignalInfo, options: SignalOptions) -> bool:
        return len(info.channels) == 3

    def process(self, wave: NDArray[np.float64]) -> Iterator[Event]:
        for epoch in self._cutter.process(wave):
            self._last_second.append(epoch)
            fall = self._falls.add(epoch)
            if fall and not self._is_off(time_s := self.context.to_host_s(fall.position_s)):
                impact_g, _, turn_deg, _ = fall.tumble
                details = {"impact_g": round(impact_g, 1), "turn_deg": round(turn_deg)}
                yield Event(t=time_s, name="fall", details=details)

    def read(self, now_s: float) -> Mapping[str, Reading]:
        if Contact.GOOD in self._contacts(now_s - SETTLED_S - 0.5, 1):
            self._touched_s = now_s
        second = join(self._last_second)
        if second is None:
            return {}
        moving = second.activity_g >= MOVING_G
        self.context.note(Motion(now_s, min(second.activity_g / VIGOROUS_G, 1.0) * moving))
        if not moving and not second.shows_gravity:
            return dict.fromkeys(self.units, Reading(None, 0.0, "no_gravity"))
        activity = Reading(second.activity_g, 1.0, "moving" if moving else "still")
        if self._on_limb:
            return {"activity": activity, "posture": Reading(None, 0.0, "limb")}
        if (found := self._posture.add(second)) is None:
            why = "unknown_axis" if second.shows_gravity else "no_gravity"
            return {"activity": activity, "posture": Reading(None, 0.0, why)}
        posture, quality = found
        return {"activity": activity, "posture": Reading(posture, quality, posture.name.lower())}

    def _is_off(self, blow_s: float) -> bool:
        """Whether the device had just left the skin, or was yet to touch it.

        One that lost contact long ago may still be worn, with a lead loose.
        """
        contacts = self._contacts(blow_s - 1, OFF_S)
        is_recent = self._touched_s == -math.inf or blow_s - self._touched_s < TAKEN_OFF_S
        return is_recent and bool(contacts) and contacts.issubset(OFF)

    def _contacts(self, stop_s: float, span_s: float) -> set[Contact]:
        own, start_s = self.context.own, stop_s - span_s
        ecg, ppg = own(EcgState, start_s, stop_s), own(PpgState, start_s, stop_s)
        return {each.contact for each in ecg} | {each.contact for each in ppg}


def _trunk_axis(info: SignalInfo, options: AccelOptions) -> int | None:
    """By the options, or else by a channel's name."""
    if "upright" in options.model_fields_set:
        return "xyz".index(options.upright[-1])
    named = (i for i, name in enumerate(info.channels) if re.search(VERTICAL, name.lower()))
    return next(named, None)
