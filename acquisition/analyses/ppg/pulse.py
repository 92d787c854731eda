"""Pulses from the PPG, and the vitals that come of them."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.joint.vitals import note_traces
from acquisition.analyses.motion.movement import stillness
from acquisition.options import PpgOptions
from dsp_ext.breathing import PulseTraces
from dsp_ext.ppg import BAND, Optics, Pulse, PulseDetector, PulseTrain
from dsp_ext.ppg.oximetry import TEXTBOOK_CURVE, perfusion_percent, saturation_percent
from dsp_ext.ppg.train import SURE_LIKENESS, rate_bpm
from streaming.messages import Beat

CLIPPED_S = 3.0
PROMPT_S = 1.0
"""A pulse that waited longer would reach the patient's notes after they have settled."""


class Pulses(Analysis):
    band = BAND

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert isinstance(context.options, PpgOptions)
        self._curve = context.options.spo2_curve
        self._optics = Optics(context.info.channels)
        self._detector = PulseDetector(self._optics.weights)
        self._train = PulseTrain()
        self._traces = PulseTraces()
        self.units = {"pulse_rate": "bpm", "ppg_quality": "1", "perfusion_index": "%"}
        if self._optics.is_oximeter:
            self.units["spo2"] = "%"

    def process(self, wave: NDArray[np.float64]) -> Iterator[Beat]:
        for candidate in self._detector.process(wave):
            for pulse in self._train.add(candidate):
                if pulse.clear and candidate.position_s - pulse.position_s < PROMPT_S:
                    self._note(pulse)
                label = None if pulse.likeness >= SURE_LIKENESS else "doubtful"
                yield Beat(t=pulse.position_s, source="ppg", label=label)

    def read(self, position_s: float) -> Mapping[str, Reading]:
        host_s = self.context.to_host_s(position_s)
        fault = self._fault(host_s)
        pulses = self._train.recent(position_s) if fault in (None, "clipped") else []
        if not pulses:
            label = fault or "noisy"
            nothing = dict.fromkeys(self.units, Reading(None, 0.0, label))
            return nothing | {"ppg_quality": Reading(0.0, 1.0, label)}
        still = stillness(self.context.patient, host_s)
        quality = self._train.quality * still * (0.5 if fault else 1.0)
        readings = {
            "pulse_rate": Reading(rate_bpm(pulses), quality),
            "ppg_quality": Reading(quality, 1.0, fault or ("moving" if still < 1 else "good")),
        }
        if fault:
            return dict.fromkeys(self.units, Reading(None, 0.0, fault)) | readings
        return readings | self._read_light(pulses, quality)

    def _note(self, pulse: Pulse) -> None:
        context = self.context
        time_s = context.to_host_s(pulse.upstroke_s)
        context.patient.note("upstroke", context.device, time_s)
        note_traces(context, time_s, self._traces.measure(pulse))

    def _fault(self, host_s: float) -> str | None:
        inputs, channels = self.context.inputs, self._optics.channels
        if self._detector.is_unknown():
            return "lead_off" if inputs.leads_off else "no_signal"
        if any(inputs.clipped_s[channel] > host_s - CLIPPED_S for channel in channels):
            return "clipped"
        return "flat" if self._detector.is_flat() else None

    def _read_light(self, pulses: list[Pulse], quality: float) -> dict[str, Reading]:
        is_light = self._optics.is_oximeter or pulses[-1].dips
        if not is_light or (perfusion := perfusion_percent(pulses)) is None:
            return dict.fromkeys(("perfusion_index", "spo2"), Reading(None, 0.0, "no_dc"))
        spo2 = Reading(None, 0.0, "noisy")
        if found := saturation_percent(pulses, self._curve or TEXTBOOK_CURVE):
            percent, agreement = found
            spo2 = Reading(percent, quality * agreement, None if self._curve else "uncalibrated")
        return {"perfusion_index": Reading(perfusion, quality), "spo2": spo2}
