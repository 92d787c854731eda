"""Reads the joint vitals from the notes that a device's ECG and PPG leave in the patient."""

import math
from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.motion.movement import stillness
from acquisition.analyses.patient import Note, Patient
from acquisition.frames import KINDS
from dsp_ext.breathing import TRACES, WINDOW_S, breathing_rate
from dsp_ext.ppg import BAND
from dsp_ext.ppg.arrival import LONGEST_S, arrival_s
from streaming.messages import DeviceMessage

BREATHING_EVERY_S = 2
LEAST_STILLNESS = 0.8
"""Steps, sampled once a beat, can pass for breaths."""
ARRIVAL_WINDOW_S = 10.0
ARRIVAL_SILENCE_S = 2.5


class Joint(Analysis):
    """Runs on both signals, and gives each vital to one of them.

    The first to join reports `resp_rate`. A second means that the device has both, so it reports
    `pulse_arrival`. Only settled notes are read, so the values are the same either way round.
    """

    can_wait = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.units = {"resp_rate": "/min"} if self._is_first() else {"pulse_arrival": "ms"}
        self._breathing = Reading(None, 0.0)
        self._breathing_s = -math.inf

    def process(self, wave: NDArray[np.float64]) -> Iterable[DeviceMessage]:
        return ()

    def read(self, position_s: float) -> Mapping[str, Reading]:
        now_s = round(self.context.to_host_s(position_s))
        if "pulse_arrival" in self.units:
            return {"pulse_arrival": self._read_arrival(now_s)}
        if now_s - self._breathing_s >= BREATHING_EVERY_S:
            self._breathing = self._read_breathing(now_s)
            self._breathing_s = now_s - now_s % BREATHING_EVERY_S
        return {"resp_rate": self._breathing}

    def _is_first(self) -> bool:
        kind = KINDS.index(self.context.info.kind)
        if not (joined := self._notes("joint", 0, math.inf)):
            self.context.patient.note("joint", self.context.device, 0, kind)
        return not joined or joined[0].value == kind

    def _read_breathing(self, now_s: float) -> Reading:
        still = stillness(self.context.patient, now_s, WINDOW_S)
        if still < LEAST_STILLNESS:
            return Reading(None, 0.0, "moving")
        stop_s = now_s - Patient.SETTLED_S
        series = {
            name: np.fromiter(chain.from_iterable(notes), float).reshape(-1, 2)
            for name in TRACES
            if (notes := self._notes(f"breath/{name}", stop_s - WINDOW_S, stop_s))
        }
        if (found := breathing_rate(series, stop_s)) is None:
            return Reading(None, 0.0)
        return Reading(round(found[0], 1), found[1] * still)

    def _read_arrival(self, now_s: float) -> Reading:
        stop_s = now_s - Patient.SETTLED_S
        start_s = stop_s - ARRIVAL_WINDOW_S
        beats_s = [note.time_s for note in self._notes("beat/ecg", start_s - LONGEST_S, stop_s)]
        upstrokes_s = [note.time_s for note in self._notes("upstroke", start_s, stop_s)]
        going = all(
            each and each[-1] > stop_s - ARRIVAL_SILENCE_S for each in (beats_s, upstrokes_s)
        )
        if not going or (found := arrival_s(beats_s, upstrokes_s)) is None:
            return Reading(None, 0.0)
        return Reading(round(1000 * found[0], 1), found[1] * stillness(self.context.patient, now_s))

    def _notes(self, series: str, start_s: float, stop_s: float) -> list[Note]:
        return self.context.patient.between(series, start_s, stop_s, self.context.device)


class PpgJoint(Joint):
    band = BAND


def note_traces(context: Context, time_s: float, traces: Mapping[str, float]) -> None:
    for name, value in traces.items():
        context.patient.note(f"breath/{name}", context.device, time_s, value)
