"""Whether the ECG can be believed, and for how long it has shown no beat."""

import math
from collections.abc import Mapping

from acquisition.analyses.base import Context, Reading
from acquisition.analyses.ecg.rhythm import RhythmWatch
from acquisition.analyses.findings import Contact, EcgState, Motion
from acquisition.analyses.patient import SETTLED_S
from dsp_ext.ecg import Beat, BeatDetector
from dsp_ext.ecg.heart_rate import CLEAR_QUALITY, STALE_S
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
WAVES_S = 1.5
SUSPECT_ODDS, FIBRILLATING_ODDS = -1.0, 0.0
BEATEN_SECONDS = 5
MOTION_S = 2.0
MOTION_COST = 0.5

_UNKNOWN = Reading(None, 0.0)
_WITHOUT_READINGS = {
    contact: {
        "heart_rate": Reading(None, 0.0, contact),
        "ecg_quality": Reading(0.0, 1.0, contact),
        "pause": Reading(None, 0.0, contact),
    }
    for contact in Contact
}


class Quality:
    """Judges each second's heart rate against the state of the leads and the wearer's motion."""

    units: Mapping[str, str] = {"heart_rate": "bpm", "ecg_quality": "1", "pause": "s"}

    def __init__(
        self, context: Context, history: History, detector: BeatDetector, rhythm: RhythmWatch
    ) -> None:
        self._context = context
        self._detector = detector
        self._rhythm = rhythm
        self._watch = StateWatch(history)
        self._last_beat_s = self._clear_beat_s = 0.0
        self._usable_from_s = self._learning_from_s = 0.0
        self._paused_s = math.inf
        self._beating_seconds = 0
        self._was_off = False

    def add(self, beat: Beat) -> None:
        self._last_beat_s = beat.position_s
        if beat.quality >= CLEAR_QUALITY:
            self._clear_beat_s = beat.position_s

    def learn_again(self) -> None:
        self._learning_from_s = self._context.position_s + 1

    def last_pause_s(self) -> float:
        """When the samples have stopped: a pause goes on to their end, unless a beat came."""
        reader = self._rhythm.reader
        unbroken = max(self._last_beat_s, reader.sure_s) <= self._paused_s
        return max(self._silence_s(), reader.known_s - self._paused_s if unbroken else 0.0)

    def _silence_s(self) -> float:
        """The network's pause, which allows P waves and some noise, up to what it has read."""
        reader = self._rhythm.reader
        return max(min(reader.silent_s, reader.known_s - self._clear_beat_s), 0.0)

    def read(self, now_s: float, heart_rate: Reading) -> dict[str, Reading]:
        self._paused_s = math.inf
        if (found := self._judge(now_s, heart_rate)) is None:
            return {}
        contact, readings = found
        self._context.note(EcgState(now_s, contact))
        return _WITHOUT_READINGS[contact] | readings

    def _judge(
        self, now_s: float, heart_rate: Reading
    ) -> tuple[Contact, dict[str, Reading]] | None:
        """The contact, and those readings that say more than it does."""
        inputs, position_s, rhythm = self._context.inputs, self._context.position_s, self._rhythm
        beating = heart_rate.value is not None
        self._beating_seconds = (self._beating_seconds + 1) * beating
        rhythm.has_beaten |= self._beating_seconds >= BEATEN_SECONDS
        fresh = beating and position_s - self._last_beat_s < 1.5
        state = self._watch
        state.look(beating=fresh)
        for lead in state.live:
            if inputs.clipped_s[lead] < now_s - CLIPPED_S and lead not in inputs.leads_off:
                break
        else:
            self._usable_from_s = self._learning_from_s = position_s
            if (fault := self._fault(now_s, known=state.known)) is None:
                return None
            rhythm.reader.distrust(position_s)
            return fault, {}

        self._was_off = False
        pause_s = self._pause_s(state)
        odds = rhythm.reader.fibrillation_odds(WAVES_S)
        if odds > SUSPECT_ODDS and (beating or state.quiet_s < LONG_PAUSE_S):
            if (heart_rate.value or 0) < FAST_BPM:
                label = "fibrillation" if odds > FIBRILLATING_ODDS else Contact.NOISY
                return Contact.NOISY, {"heart_rate": Reading(None, 0.0, label)}
        elif pause_s >= LONG_PAUSE_S:
            self._learning_from_s = position_s
            if not rhythm.has_beaten:
                return Contact.NO_SIGNAL, {}
            if pause_s > STALE_S:
                heart_rate, beating = _UNKNOWN, False
        calm = 1 - MOTION_COST * self._motion(now_s)
        if beating or (pause_s >= STILL_S and rhythm.has_beaten):
            if pause_s >= STILL_S:
                self._paused_s = position_s - pause_s
            quality = calm * (heart_rate.quality if beating else 1.0)
            return Contact.GOOD, {
                "heart_rate": Reading(heart_rate.value, calm * heart_rate.quality),
                "ecg_quality": Reading(quality, 1.0, Contact.GOOD),
                "pause": Reading(pause_s, quality),
            }
        if position_s - self._learning_from_s < LEARNING_S:
            return Contact.LEARNING, {
                "heart_rate": Reading(None, calm * heart_rate.quality),
                "ecg_quality": Reading(None, 0.0, Contact.LEARNING),
                "pause": _UNKNOWN,
            }
        return Contact.NOISY, {
            "heart_rate": Reading(None, calm * heart_rate.quality, Contact.NOISY),
            "ecg_quality": Reading(calm * heart_rate.quality, 1.0, Contact.NOISY),
        }

    def _pause_s(self, state: StateWatch) -> float:
        """A quiet wave shows it at once. The network sees small beats, but a second late."""
        reader, position_s = self._rhythm.reader, self._context.position_s
        beat_s = max(self._last_beat_s, self._detector.awaited_s, reader.sure_s)
        quiet_s = min(state.quiet_s, position_s - max(beat_s, self._usable_from_s))
        silence_s, unread_s = self._silence_s(), position_s - reader.known_s
        silence_s += unread_s * (min(state.quiet_s, position_s - self._clear_beat_s) > unread_s)
        return max(quiet_s, silence_s if silence_s >= LONG_PAUSE_S else 0.0)

    def _fault(self, now_s: float, *, known: bool) -> Contact | None:
        inputs = self._context.inputs
        # Leads that are back take a moment to come through the filters.
        self._was_off = bool(inputs.leads_off) or (self._was_off and not known)
        if self._was_off:
            return Contact.LEAD_OFF
        if not known:
            return None
        return Contact.CLIPPED if inputs.clipped_s.max() >= now_s - CLIPPED_S else Contact.FLAT

    def _motion(self, now_s: float) -> float:
        settled_s = now_s - SETTLED_S
        notes = self._context.patient.between(Motion, settled_s - MOTION_S, settled_s)
        return max(note.level for note in notes) if notes else 0.0
