"""Vitals and beats that a device works out itself."""

from collections import defaultdict
from collections.abc import Mapping

from acquisition.analyses.base import Reading
from acquisition.analyses.cuff import CuffLog
from acquisition.analyses.findings import MeterPulse
from acquisition.analyses.intervals import BeatTimes
from acquisition.analyses.patient import Patient
from acquisition.analyses.vitals import Reporter
from acquisition.emitter import Emitter
from acquisition.frames import CuffReading, Intervals, Measurement
from streaming.messages import Beat

FRESH_S = 2.5


class Relay:
    def __init__(self, units: Mapping[str, str], out: Emitter, patient: Patient) -> None:
        self.units = units
        self._out = out
        self._patient = patient
        self._beats: defaultdict[str, BeatTimes] = defaultdict(BeatTimes)
        self._cuff = CuffLog(out)
        self._vitals = Reporter(units, out)
        self._latest: dict[str, tuple[float, Reading]] = {}

    def push(self, frame: Measurement | Intervals | CuffReading, now_s: float) -> None:
        if isinstance(frame, CuffReading):
            self._cuff.push(frame, now_s)
            return
        self.tick(now_s)
        self._vitals.begin(now_s)
        if isinstance(frame, Measurement):
            self._latest[frame.name] = now_s, Reading(frame.value, frame.quality, frame.label)
            return
        for time_s, first in self._beats[frame.source].place(frame.intervals_s, now_s):
            self._out.send(Beat(t=time_s, source=frame.source, label="first" if first else None))

    def tick(self, now_s: float) -> None:
        while self._vitals.next_s <= now_s:
            since_s = self._vitals.next_s - FRESH_S
            readings = {name: r for name, (t, r) in self._latest.items() if t >= since_s}
            if (pulse := readings.get("pulse_rate")) and pulse.value is not None:
                self._patient.note(self._out.device, MeterPulse(self._vitals.next_s, pulse.quality))
            self._vitals.report(readings)
