"""Pulses from the PPG, and the vitals that come of them."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses import findings
from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.findings import Contact, PpgState, PulseShape, Upstroke
from acquisition.options import PpgOptions
from dsp_ext.breathing import PulseTraces
from dsp_ext.ppg import BAND, Optics, Pulse, PulseDetector, PulseTrain
from dsp_ext.ppg.oximetry import TEXTBOOK_CURVE, perfusion_percent, saturation_percent
from dsp_ext.ppg.train import SURE_LIKENESS, rate_bpm
from streaming.messages import Beat

CLIPPED_S = 3.0
PROMPT_S = 1.0
"""A pulse that waited longer would reach the patient's findings after they have settled."""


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
                time_s = self.context.to_host_s(pulse.position_s)
                self.context.note(findings.Pulse(time_s))
                yield Beat(t=time_s, source="ppg", label=label)

    def read(self, now_s: float) -> Mapping[str, Reading]:
        context, fault = self.context, self._fault(now_s)
        pulses = self._train.recent(context.position_s) if fault in (None, Contact.CLIPPED) else []
        if not pulses:
            contact = fault or Contact.NOISY
            context.note(PpgState(now_s, contact, 0.0, bool(self._curve)))
            nothing = dict.fromkeys(self.units, Reading(None, 0.0, contact))
            return nothing | {"ppg_quality": Reading(0.0, 1.0, contact)}
        still = context.patient.stillness(now_s)
        quality = self._train.quality * still * (0.5 if fault else 1.0)
        rate = context.measured(rate_bpm(pulses))
        contact = fault or Contact.GOOD
        context.note(PpgState(now_s, contact, quality if rate else 0.0, bool(self._curve)))
        readings = {
            "pulse_rate": Reading(rate, quality),
            "ppg_quality": Reading(quality, 1.0, fault or ("moving" if still < 1 else "good")),
        }
        if fault:
            return dict.fromkeys(self.units, Reading(None, 0.0, fault)) | readings
        return readings | self._read_light(pulses, quality)

    def _note(self, pulse: Pulse) -> None:
        time_s = self.context.to_host_s(pulse.upstroke_s)
        self.context.note(Upstroke(time_s))
        if traces := self._traces.measure(pulse):
            self.context.note(PulseShape(time_s, **traces))

    def _fault(self, now_s: float) -> Contact | None:
        inputs, channels = self.context.inputs, self._optics.channels
        if self._detector.is_unknown():
            return Contact.LEAD_OFF if inputs.leads_off else Contact.NO_SIGNAL
        if any(inputs.clipped_s[channel] > now_s - CLIPPED_S for channel in channels):
            return Contact.CLIPPED
        return Contact.FLAT if self._detector.is_flat() else None

    def _read_light(self, pulses: list[Pulse], quality: float) -> dict[str, Reading]:
        is_light = self._optics.is_oximeter or pulses[-1].dips
        if not is_light or (perfusion := perfusion_percent(pulses)) is None:
            return dict.fromkeys(("perfusion_index", "spo2"), Reading(None, 0.0, "no_dc"))
        spo2 = Reading(None, 0.0, "noisy")
        if found := saturation_percent(pulses, self._curve or TEXTBOOK_CURVE):
            percent, agreement = found
            spo2 = Reading(percent, quality * agreement, None if self._curve else "uncalibrated")
        return {"perfusion_index": Reading(perfusion, quality), "spo2": spo2}
