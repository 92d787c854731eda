"""Whether the ECG can be believed, and for how long it has shown no beat."""

from collections.abc import Mapping

from acquisition.analyses.base import Context, Reading
from acquisition.analyses.findings import Contact, EcgState, Motion
from acquisition.analyses.patient import SETTLED_S
from dsp_ext.ecg import Beat, BeatDetector
from dsp_ext.ecg.fibrillation import FibrillationWatch
from dsp_ext.ecg.history import History
from dsp_ext.ecg.state import StateWatch

CLIPPED_S = 2.0
"""A lead counts as clipped for so long, which reaches to the next R wave at 30 a minute."""
STILL_S = 1.0
"""So long a quiet shows that the signal is clean, even without a heart rate."""
LEARNING_S = 6.0
"""After a start, a fault, a long gap or a long pause, the lack of a heart rate is not yet noise."""
LONG_PAUSE_S = 3.0
FAST_BPM = 150
"""From here on a rate is no longer reassuring, and stands even if the wave looks like flutter."""
SUSPECT_SECONDS = 2
FIBRILLATING_SECONDS = 3
MOTION_S = 2.0
MOTION_COST = 0.5

_UNKNOWN = Reading(None, 0.0)


class Quality:
    """Judges each second's heart rate against the state of the leads and the wearer's motion."""

    units: Mapping[str, str] = {"heart_rate": "bpm", "ecg_quality": "1", "pause": "s"}

    def __init__(self, context: Context, history: History, detector: BeatDetector) -> None:
        self._context = context
        self._detector = detector
        self._watch = StateWatch(history)
        self._fibrillation = FibrillationWatch(history)
        self._last_beat_s = self._usable_from_s = self._learning_from_s = 0.0
        self._was_off = False

    def add(self, beat: Beat) -> None:
        self._last_beat_s = beat.position_s
        self._fibrillation.add(beat)

    def learn_again(self) -> None:
        self._learning_from_s = self._context.position_s + 1

    def read(self, now_s: float, heart_rate: Reading) -> dict[str, Reading]:
        readings = self._judge(now_s, heart_rate)
        if readings:
            contact = Contact(readings["ecg_quality"].label or "")
            self._context.note(
                EcgState(now_s, contact, readings["heart_rate"].label == "fibrillation")
            )
        return readings

    def _judge(self, now_s: float, heart_rate: Reading) -> dict[str, Reading]:
        inputs, position_s = self._context.inputs, self._context.position_s
        beating = heart_rate.value is not None
        state = self._watch.look(beating=beating and position_s - self._last_beat_s < 1.5)
        usable = state.live & (inputs.clipped_s < now_s - CLIPPED_S)
        if inputs.leads_off:
            usable[inputs.leads_off] = False
        waving = self._fibrillation.look(position_s)
        if not usable.any():
            self._usable_from_s = self._learning_from_s = position_s
            return self._fault(now_s, known=bool(state.known.any()))

        self._was_off = False
        since_s = max(self._last_beat_s, self._detector.awaited_s, self._usable_from_s)
        pause_s = min(state.quiet_s, position_s - since_s)
        if pause_s >= LONG_PAUSE_S:
            self._learning_from_s = position_s
            if state.overloaded:
                return _without_values("clipped")
        elif waving >= SUSPECT_SECONDS and (heart_rate.value or 0) < FAST_BPM:
            label = "fibrillation" if waving >= FIBRILLATING_SECONDS else "noisy"
            return _without_values("noisy") | {"heart_rate": Reading(None, 0.0, label)}
        calm = 1 - MOTION_COST * self._motion(now_s)
        if beating or pause_s >= STILL_S:
            quality = calm * (heart_rate.quality if beating else 1.0)
            verdict, pause = Reading(quality, 1.0, "good"), Reading(pause_s, quality)
        elif position_s - self._learning_from_s < LEARNING_S:
            verdict, pause = Reading(None, 0.0, "learning"), _UNKNOWN
        else:
            verdict = Reading(calm * heart_rate.quality, 1.0, "noisy")
            pause = Reading(None, 0.0, "noisy")
        heart_rate = Reading(heart_rate.value, calm * heart_rate.quality, pause.label)
        return {"heart_rate": heart_rate, "ecg_quality": verdict, "pause": pause}

    def _fault(self, now_s: float, *, known: bool) -> dict[str, Reading]:
        inputs = self._context.inputs
        # Leads that are back take a moment to come through the filters.
        self._was_off = bool(inputs.leads_off) or (self._was_off and not known)
        if self._was_off:
            label = "lead_off"
        elif not known:
            return {}
        else:
            label = "clipped" if inputs.clipped_s.max() >= now_s - CLIPPED_S else "flat"
        return _without_values(label)

    def _motion(self, now_s: float) -> float:
        settled_s = now_s - SETTLED_S
        notes = self._context.patient.between(Motion, settled_s - MOTION_S, settled_s)
        return max((note.level for note in notes), default=0.0)


def _without_values(label: str) -> dict[str, Reading]:
    nothing = Reading(None, 0.0, label)
    return {"heart_rate": nothing, "ecg_quality": Reading(0.0, 1.0, label), "pause": nothing}
