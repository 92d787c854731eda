"""What a bed's pulse says of a stretch of its ECG."""

import math
from enum import Enum, auto
from itertools import pairwise
from statistics import fmean

from acquisition.analyses.findings import Contact, MeterPulse, PpgState, Pulse
from acquisition.analyses.patient import Patient

FRESH_S = 2.5
GOOD_PULSE = 0.5
TRANSIT_S = 1.5
"""A pulse up to this long after the last beat can be that beat's own. Monitors in Challenge 2015
delay their pleth by up to 1.4 s."""
APART_S = 3.5
METER_HOLD_S = 15.0
"""An oximeter that sends only numbers can show a pulse for this long after the last one."""
BEFORE_S = 4.0
STEADY_SPREAD = 1.3
VANISHED_S, REMEMBERED_S = 3, 60.0


class Flow(Enum):
    STEADY = auto()
    """Good pulses have gone on as before, and slower than the ECG's waves."""
    UPSET = auto()
    """A good pulse has faltered, or has taken up the ECG's rate."""
    UNKNOWN = auto()


class Circulation:
    def __init__(self, patient: Patient) -> None:
        self._patient = patient

    def has_pulse(self, now_s: float, span_s: float) -> bool:
        """A pulse rate outlasts the pulses, so there must also be pulses within the span."""
        since_s = now_s - min(span_s - TRANSIT_S, APART_S)
        meters = self._patient.between(MeterPulse, now_s - FRESH_S, math.inf)
        return any(self._pulses_s(d, since_s) for d in self._good(now_s - FRESH_S, math.inf)) or (
            span_s > METER_HOLD_S and any(meter.quality >= GOOD_PULSE for meter in meters)
        )

    def is_unbroken(self, start_s: float, stop_s: float) -> bool:
        """Whether good pulses left no hole of half this span."""
        trains = (
            [start_s, *self._pulses_s(d, start_s), stop_s] for d in self._good(start_s, stop_s)
        )
        return any(max(b - a for a, b in pairwise(t)) < (stop_s - start_s) / 2 for t in trains)

    def rate_bpm(self, now_s: float, span_s: float) -> float:
        """The most good pulses a minute that a device has counted in the span; 0 if none has."""
        trains = (self._pulses_s(d, now_s - span_s) for d in self._good(now_s - FRESH_S, math.inf))
        return max((60 * (len(t) - 1) / (t[-1] - t[0]) for t in trains if len(t) > 2), default=0.0)

    def flow(self, start_s: float, now_s: float, rate_bpm: float = math.inf) -> Flow:
        """Since waves at this rate began."""
        flows = {
            self._flow(self._pulses_s(device, start_s - BEFORE_S), now_s, rate_bpm)
            for device in self._good(start_s - FRESH_S, start_s + 1)
        }
        return next((flow for flow in Flow if flow in flows), Flow.UNKNOWN)

    def has_vanished(self, now_s: float) -> bool:
        """A sensor that lately showed good pulses is calm without any, and no other has one."""
        for device in self._good(now_s - REMEMBERED_S, now_s):
            states = self._patient.between(PpgState, now_s - VANISHED_S - 1.5, math.inf, device)
            if sum(state.contact is Contact.PULSELESS for state in states) >= VANISHED_S:
                return not self.has_pulse(now_s, APART_S + TRANSIT_S)
        return False

    def _flow(self, pulses_s: list[float], now_s: float, rate_bpm: float) -> Flow:
        intervals_s = [after - before for before, after in pairwise(pulses_s)]
        if len(intervals_s) < 3:
            return Flow.UNKNOWN
        regular = max(intervals_s) < STEADY_SPREAD * min(intervals_s)
        going = now_s - pulses_s[-1] < max(intervals_s) + 1
        slower = STEADY_SPREAD**0.5 * 60 / fmean(intervals_s) < rate_bpm
        return Flow.STEADY if regular and going and slower else Flow.UPSET

    def _good(self, start_s: float, stop_s: float) -> list[str]:
        """The devices that had a good pulse at some time in a span."""
        between = self._patient.between
        return [
            device
            for device in self._patient.devices(PpgState)
            if any(s.quality >= GOOD_PULSE for s in between(PpgState, start_s, stop_s, device))
        ]

    def _pulses_s(self, device: str, since_s: float) -> list[float]:
        return [pulse.time_s for pulse in self._patient.between(Pulse, since_s, math.inf, device)]
