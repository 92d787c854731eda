"""Pulse arrival: the time from a beat of the ECG to its pulse."""

from collections.abc import Mapping

from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.findings import Qrs, Unaligned, Upstroke
from acquisition.analyses.patient import SETTLED_S
from dsp_ext.ppg import BAND
from dsp_ext.ppg.arrival import FARTHEST_S, arrival_s

WINDOW_S = 10.0
SILENCE_S = 2.5

_UNITS = {"pulse_arrival": "ms"}


class Arrival(Analysis):
    """Reported under the PPG's device, once that or another device of the bed has an ECG."""

    band = BAND
    can_wait = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.units = _UNITS if "ecg" in context.kinds else {}

    def read(self, now_s: float) -> Mapping[str, Reading]:
        context = self.context
        devices = [context.device] if "ecg" in context.kinds else context.patient.devices(Qrs)
        self.units = _UNITS if devices else {}
        readings = [self._measure(now_s, device) for device in devices]
        return {"pulse_arrival": max(readings, key=lambda r: r.quality)} if readings else {}

    def _measure(self, now_s: float, ecg_device: str) -> Reading:
        patient, devices = self.context.patient, {self.context.device, ecg_device}
        stop_s = now_s - SETTLED_S
        start_s = stop_s - WINDOW_S
        beats = patient.between(Qrs, start_s - FARTHEST_S, stop_s, ecg_device)
        upstrokes = self.context.own(Upstroke, start_s, stop_s)
        times_s = [beat.time_s for beat in beats], [pulse.time_s for pulse in upstrokes]
        if not all(each and each[-1] > stop_s - SILENCE_S for each in times_s):
            return Reading(None, 0.0)
        apart = len(devices) > 1
        if apart and any(patient.between(Unaligned, start_s, stop_s, each) for each in devices):
            return Reading(None, 0.0, "unaligned")
        if (found := arrival_s(*times_s)) is None:
            return Reading(None, 0.0)
        quality = found[1] * patient.stillness(now_s)
        return Reading(round(1000 * found[0], 1), quality, "two_devices" if apart else None)
