"""The alarms of the heart's rhythm, each checked against the bed's pulse and motion.

The odds were chosen on Challenge 2015, CUDB, VFDB, MIT-BIH and BIDMC, less the fold set aside.
"""

import math
from statistics import fmean

from acquisition.alarms.circulation import TRANSIT_S, Circulation, Flow
from acquisition.alarms.panel import Condition, Panel
from acquisition.alarms.watch import Watch
from acquisition.analyses.findings import Contact, EcgState, Interval, Motion, Rhythm
from acquisition.analyses.patient import Patient
from dsp_ext.ecg import heart_rate
from dsp_ext.ecg.rhythm.reader import Run

TACHYCARDIA_ODDS = {Flow.UPSET: 0.0, Flow.UNKNOWN: 1.5, Flow.STEADY: 3.0}
UNSURE_BEATS, DOUBTFUL_BEATS, CLEAR_ODDS = 0.6, 1.7, 3.0
"""By how much the expected count of beats may fall short: more in an unclear run that has upset
the pulse."""
FIBRILLATION_ODDS = {Flow.UPSET: 0.5, Flow.UNKNOWN: 2.2, Flow.STEADY: math.inf}
MOTION_ODDS = 1.0
"""What vigorous movement adds to those. It delays an alarm, and cannot veto a clear one."""
UNREADABLE_S = 5
UNEVEN = 1.05
FASTER_PULSE = 1.3
MOST_BEATS = 64


class HeartRules:
    def __init__(self, panel: Panel, patient: Patient, device: str) -> None:
        self._panel = panel
        self._patient = patient
        self._device = device
        self._circulation = Circulation(patient)
        self._asystole = Watch(panel, "asystole")
        self._fibrillation = Watch(panel, "fibrillation")
        self._tachycardia = Watch(panel, "ventricular_tachycardia")
        self._slow = Watch(panel, "extreme_bradycardia")
        self._fast = Watch(panel, "extreme_tachycardia")
        self._no_ecg = Watch(panel, "lead_off", "pulse")
        self._intervals_s: list[float | None] = []
        self._judged_s = self._counted_s = -math.inf

    def judge(self, now_s: float) -> None:
        """Call it each second, and at the end."""
        rhythms = self._patient.between(Rhythm, self._judged_s, math.inf, self._device)
        for rhythm in rhythms:
            self._judged_s = math.nextafter(rhythm.time_s, math.inf)
            self._judge(rhythm, max(now_s, rhythm.time_s))
        if not rhythms:
            for watch in (
                self._fibrillation,
                self._tachycardia,
                self._slow,
                self._fast,
                self._no_ecg,
            ):
                watch.unknown(now_s)

    def _judge(self, rhythm: Rhythm, now_s: float) -> None:
        longest_s, slow, fast = rhythm.pause_s or 0.0, False, False
        for beat in self._patient.between(Interval, self._counted_s, math.inf, self._device):
            self._counted_s = math.nextafter(beat.time_s, math.inf)
            self._intervals_s.append(beat.length_s)
            del self._intervals_s[:-MOST_BEATS]
            longest_s = max(longest_s, beat.length_s or 0.0)
            slow |= self._is_slow(self._intervals_s, now_s)
            fast |= self._is_fast()
        waited_s = min(rhythm.pause_s or 0.0, rhythm.time_s - self._counted_s)
        if waited_s > 60 / self._panel.bed.extreme_bradycardia.rate_bpm:
            slow |= self._is_slow([*self._intervals_s, waited_s], now_s)
        self._judge_pause(rhythm, longest_s, now_s)
        self._judge_waves(rhythm, now_s)
        self._judge_runs(rhythm, now_s)
        self._judge_rate(rhythm, slow, fast, now_s)

    def _judge_pause(self, rhythm: Rhythm, pause_s: float, now_s: float) -> None:
        """Only a beat or a pulse ends an asystole."""
        limit_s, circulation = self._panel.bed.asystole_s, self._circulation
        still, ended = pause_s >= limit_s, pause_s != rhythm.pause_s
        if not (still or self._asystole.is_raised):
            pulse = False  # Nothing would follow from it.
        elif still and ended:
            # The pulses of the beats on both sides are in, so only their spacing tells.
            pulse = circulation.is_unbroken(self._counted_s - pause_s, self._counted_s + TRANSIT_S)
        else:
            pulse = circulation.has_pulse(now_s, pause_s if still else limit_s)
        if still and not pulse:
            self._asystole.update(now_s, Condition("high", f"no beat for {limit_s:g} s"))
        elif pulse or rhythm.beating or rhythm.rate_bpm:
            self._asystole.update(now_s, None)
        fault = Condition("medium", "the ecg shows no beats, but there is a pulse")
        self._no_ecg.update(now_s, fault if still and pulse and not ended else None)

    def _judge_waves(self, rhythm: Rhythm, now_s: float) -> None:
        waves = None
        if rhythm.fibrillation_odds > FIBRILLATION_ODDS[Flow.UPSET]:
            flow = self._circulation.flow(now_s - 5, now_s)
            if rhythm.fibrillation_odds > FIBRILLATION_ODDS[flow] + self._motion_odds(now_s):
                waves = Condition("high", "the ecg looks like ventricular flutter or fibrillation")
        uncounted = not waves and rhythm.rate_bpm in (None, math.inf)
        if uncounted and self._is_unreadable(now_s) and self._circulation.has_vanished(now_s):
            waves = Condition("high", "the ecg cannot be read, and the pulse has vanished")
        self._hold(self._fibrillation, waves, rhythm, now_s)

    def _judge_runs(self, rhythm: Rhythm, now_s: float) -> None:
        """The network comes to take a lasting tachycardia for usual; the beats' labels do not."""
        if not (rhythm.runs or self._tachycardia.is_raised):
            return
        limit = self._panel.bed.ventricular_tachycardia
        lasts = rhythm.ventricular and (rhythm.rate_bpm or 0) > limit.rate_bpm
        holds = (lasts and self._tachycardia.is_raised) or any(
            self._is_tachycardia(run, rhythm, now_s) for run in rhythm.runs
        )
        cause = f"{limit.beats} ventricular beats at over {limit.rate_bpm:g} bpm"
        self._hold(self._tachycardia, Condition("high", cause) if holds else None, rhythm, now_s)

    def _hold(self, watch: Watch, found: Condition | None, rhythm: Rhythm, now_s: float) -> None:
        """Resuscitation hides the waves, so the alarm stands until beats or pulses are orderly."""
        if found or rhythm.orderly:
            watch.update(now_s, found)
        elif watch.is_raised:
            state = self._patient.at(EcgState, rhythm.time_s, self._device)
            if state and state.contact in (Contact.LEAD_OFF, Contact.FLAT):
                watch.unknown(now_s)
            elif not rhythm.runs and self._circulation.flow(now_s - 3, now_s) is Flow.STEADY:
                watch.update(now_s, None)
            else:
                watch.hold(now_s)

    def _judge_rate(self, rhythm: Rhythm, slow: bool, fast: bool, now_s: float) -> None:
        low, high = self._panel.bed.extreme_bradycardia, self._panel.bed.extreme_tachycardia
        # The QRS detector counts faster beats than the network does.
        fast |= (rhythm.rate_bpm or 0) > max(high.rate_bpm, 60 * high.beats / heart_rate.WINDOW_S)
        for watch, holds, word, limit in (
            (self._slow, slow, "under", low),
            (self._fast, fast, "over", high),
        ):
            if holds:
                cause = f"{word} {limit.rate_bpm:g} bpm for {limit.beats} beats"
                watch.update(now_s, Condition("high", cause))
            elif rhythm.rate_bpm and low.rate_bpm <= rhythm.rate_bpm <= high.rate_bpm:
                watch.update(now_s, None)
            else:
                watch.unknown(now_s)

    def _is_tachycardia(self, run: Run, rhythm: Rhythm, now_s: float) -> bool:
        """Waves that merge as in flutter are fast, however few beats can be counted in them."""
        limit = self._panel.bed.ventricular_tachycardia
        flow = self._circulation.flow(max(run.start_s, now_s - 8), now_s, run.rate_bpm)
        doubtful = flow is Flow.UPSET and run.odds < CLEAR_ODDS
        return (
            run.beats >= limit.beats - (DOUBTFUL_BEATS if doubtful else UNSURE_BEATS)
            and (run.rate_bpm > limit.rate_bpm or rhythm.fibrillation_odds > 0)
            and run.odds > TACHYCARDIA_ODDS[flow] + self._motion_odds(now_s)
        )

    def _is_slow(self, intervals_s: list[float | None], now_s: float) -> bool:
        """Half of the intervals are too long, and their mean is near the limit or beyond it."""
        limit = self._panel.bed.extreme_bradycardia
        recent_s = [each for each in intervals_s[1 - limit.beats :] if each]
        if len(recent_s) < limit.beats - 1 or max(recent_s, default=0) <= 60 / limit.rate_bpm:
            return False
        if 2 * sum(each > 60 / limit.rate_bpm for each in recent_s) < max(len(recent_s), 3):
            return False
        missed = self._circulation.rate_bpm(now_s, sum(recent_s)) > FASTER_PULSE * limit.rate_bpm
        return 60 / fmean(recent_s) < UNEVEN * limit.rate_bpm and not missed

    def _is_fast(self) -> bool:
        """Without the longest eighth of the intervals, which may hide a beat."""
        limit = self._panel.bed.extreme_tachycardia
        recent_s = [each for each in self._intervals_s[1 - limit.beats :] if each]
        if len(recent_s) < 0.8 * (limit.beats - 1) or len(self._intervals_s) < limit.beats - 1:
            return False
        kept = len(recent_s) - len(recent_s) // 8
        return 60 * kept / sum(sorted(recent_s)[:kept]) > limit.rate_bpm

    def _is_unreadable(self, now_s: float) -> bool:
        states = self._patient.between(EcgState, now_s - UNREADABLE_S + 0.5, math.inf, self._device)
        blind = (Contact.NOISY, Contact.CLIPPED, Contact.LEARNING)
        return len(states) >= UNREADABLE_S and all(state.contact in blind for state in states)

    def _motion_odds(self, now_s: float) -> float:
        levels = [
            motion.level for motion in self._patient.between(Motion, now_s - 4.5, now_s - 1.5)
        ]
        return MOTION_ODDS * fmean(levels) if levels else 0.0
