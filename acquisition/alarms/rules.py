"""The alarms that follow from a device's vitals and events."""

import math
from collections.abc import Callable
from functools import partial

from acquisition.alarms.apnoea import ApnoeaRule
from acquisition.alarms.heart import HeartRules
from acquisition.alarms.panel import Condition, Panel
from acquisition.alarms.watch import Watch
from acquisition.analyses.findings import (
    Coincidence,
    Contact,
    EcgState,
    PpgState,
)
from acquisition.analyses.patient import Patient
from streaming.messages import Event, Vital

FALL_S = 10.0
IRREGULAR_S = 30.0
FLAT_S = 1.0
COINCIDE_S = 10.0
NO_FETUS_S = 60.0
POOR_S = {"ecg": 15.0, "ppg": 30.0}
POOR = {
    "ecg": (Contact.NOISY, Contact.CLIPPED),
    "ppg": (Contact.NOISY, Contact.CLIPPED, Contact.FLAT, Contact.PULSELESS),
}
NO_CONTACT = {
    Contact.FLAT: "the ecg is a flat line",
    Contact.NO_SIGNAL: "the ecg has shown no beats yet; is it being worn?",
}
FRESH_S = 2.5

_SOURCES = {
    "heart_rate": ("heart_rate", "maternal_heart_rate", "pulse_rate"),
    "spo2": ("spo2",),
    "resp_rate": ("resp_rate",),
    "fetal_heart_rate": ("fetal_heart_rate",),
}
"""The vitals that each limit applies to; the first that has a value counts."""

Rule = Callable[[Vital, float], None]


class Rules:
    def __init__(self, panel: Panel, patient: Patient, device: str) -> None:
        self._panel = panel
        self._patient = patient
        self._device = device
        self._watches: dict[tuple[str, str], Watch] = {}
        self._valued_s: dict[str, float] = {}
        self._fall_ends_s = math.inf
        self._latest_s = -math.inf
        self._heart = HeartRules(panel, patient, device)
        self._rules: dict[str, list[Rule]] = {
            "pause": [lambda _, time_s: self._heart.judge(time_s)],
            "irregular_rhythm": [self._irregular],
            "ecg_quality": [self._flat, partial(self._poor, "ecg", EcgState)],
            "ppg_quality": [partial(self._poor, "ppg", PpgState)],
            "fetal_heart_rate": [self._fetal_signal],
        }
        if panel.bed.apnoea_s:
            self._rules["resp_rate"] = [
                ApnoeaRule(panel, patient, device, panel.bed.apnoea_s).judge
            ]
        for name, sources in _SOURCES.items():
            for source in sources:
                self._rules.setdefault(source, []).append(partial(self._limit, name))

    def observe(self, message: Vital | Event, time_s: float) -> None:
        if time_s > self._latest_s:
            self._latest_s = time_s
        now_s = self._latest_s
        if isinstance(message, Vital):
            for rule in self._rules.get(message.name, ()):
                rule(message, time_s)
        elif message.name == "fall":
            # Ending the last one first makes each fall sound, though that was acknowledged.
            self._panel.set("fall", "", None, now_s)
            self._panel.set("fall", "", Condition("high", "a fall was detected"), now_s)
            self._fall_ends_s = now_s + FALL_S
        if now_s >= self._fall_ends_s:
            self._fall_ends_s = math.inf
            self._panel.set("fall", "", None, now_s)

    def finish(self) -> None:
        """Judge what the last samples showed, which no vital follows."""
        self._heart.judge(self._latest_s)

    def _watch(self, name: str, source: str = "") -> Watch:
        if (watch := self._watches.get((name, source))) is None:
            watch = self._watches[name, source] = Watch(self._panel, name, source)
        return watch

    def _limit(self, name: str, vital: Vital, time_s: float) -> None:
        if vital.value is not None:
            self._valued_s[vital.name] = time_s
        for source in _SOURCES[name]:
            if self._valued_s.get(source, -math.inf) > time_s - FRESH_S:
                if source != vital.name:
                    return
                break
        limit = self._panel.bed.limits[name]
        sides = [("low", "below", -1, limit.low, limit.critical_low)]
        if name != "spo2":
            sides.append(("high", "above", 1, limit.high, limit.critical_high))
        for side, word, sign, bound, critical in sides:
            watch = self._watch(f"{name}_{side}")
            if vital.value is None:
                watch.unknown(time_s)
                continue
            condition = None
            if sign * (vital.value - bound) > (-limit.hysteresis if watch.is_raised else 0):
                is_critical = sign * (vital.value - critical) > 0
                cause = f"{word} {critical if is_critical else bound:g} {vital.unit}"
                ppg = self._patient.at(PpgState, time_s, self._device) if name == "spo2" else None
                if ppg and not ppg.calibrated:
                    cause += ", uncalibrated"
                condition = Condition("high" if is_critical else "medium", cause)
            watch.update(time_s, condition, limit.delay_s)

    def _irregular(self, irregular: Vital, time_s: float) -> None:
        watch = self._watch("irregular_rhythm")
        if irregular.value is None:
            watch.unknown(time_s)
        else:
            condition = Condition("low", "as in atrial fibrillation") if irregular.value else None
            watch.update(time_s, condition, IRREGULAR_S)

    def _flat(self, quality: Vital, time_s: float) -> None:
        watch = self._watch("lead_off", "flat")
        if (state := self._patient.at(EcgState, time_s, self._device)) is None:
            watch.unknown(time_s)
        else:
            cause = NO_CONTACT.get(state.contact)
            watch.update(time_s, Condition("medium", cause) if cause else None, FLAT_S)

    def _poor(self, signal: str, kind: type[EcgState | PpgState], _: Vital, time_s: float) -> None:
        watch = self._watch("poor_signal", signal)
        if (state := self._patient.at(kind, time_s, self._device)) is None:
            watch.unknown(time_s)
        else:
            # Without an ECG that can be read, an arrest would go unseen.
            poor = Condition("medium" if signal == "ecg" else "low", f"the {signal} cannot be read")
            watch.update(time_s, poor if state.contact in POOR[signal] else None, POOR_S[signal])

    def _fetal_signal(self, rate: Vital, time_s: float) -> None:
        coincide = self._patient.at(Coincidence, time_s, self._device)
        same = Condition("medium", "the fetal rate cannot be told from the mother's")
        self._watch("rates_coincide").update(time_s, same if coincide else None, COINCIDE_S)
        lost = Condition("low", "no fetal heart rate") if rate.value is None else None
        self._watch("poor_signal", "fetal").update(time_s, None if coincide else lost, NO_FETUS_S)
