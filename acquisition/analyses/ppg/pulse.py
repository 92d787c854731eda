"""Pulses from the PPG, and the vitals that come of them."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses import findings
from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.findings import Contact, Motion, PpgState, PulseShape, Upstroke
from acquisition.analyses.patient import SETTLED_S
from acquisition.analyses.ppg.tracking import Tracking
from acquisition.options import PpgOptions
from dsp_ext.breathing import PulseTraces
from dsp_ext.motion.sites import is_on_limb
from dsp_ext.ppg import BAND, Optics, Pulse, PulseDetector, PulseTrain
from dsp_ext.ppg.oximetry import TEXTBOOK_CURVE, perfusion_percent, saturation_percent
from dsp_ext.ppg.tracker import NEAR_BPM, Track
from dsp_ext.ppg.train import FADED_SHARE, SURE_LIKENESS, rate_bpm
from streaming.messages import Beat

CLIPPED_S = 3.0
PROMPT_S = 1.0
"""A pulse that waited longer would reach the patient's findings after they have settled."""
LEAST_QUALITY = 0.25
"""A rate from a train of less is too doubtful to alarm on, and so to publish."""
SURE_QUALITY = 0.6
"""With an accelerometer, a train of less needs the tracker's assent, as does any in movement."""
STIRRED_S = 8.0
STIRRED_SHARE = 0.5
RESTLESS_S = 60.0
"""A limb that has moved within this time is not expected to be readable."""
UNPROVEN_S = 120.0
"""A sensor at rest that has shown no single pulses for so long may be lying on a table."""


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
        self._believed_s = self._stirred_s = -math.inf
        self._tracking = Tracking(context, self._optics)
        self.units = {"pulse_rate": "bpm", "ppg_quality": "1", "perfusion_index": "%"}
        if self._optics.is_oximeter:
            self.units["spo2"] = "%"

    def process(self, wave: NDArray[np.float64]) -> Iterator[Beat]:
        self._tracking.append(wave)
        for candidate in self._detector.process(wave):
            for pulse in self._train.add(candidate):
                if pulse.clear and candidate.position_s - pulse.position_s < PROMPT_S:
                    self._note(pulse)
                label = None if pulse.fit >= SURE_LIKENESS else "doubtful"
                time_s = self.context.to_host_s(pulse.position_s)
                self.context.note(findings.Pulse(time_s))
                yield Beat(t=time_s, source="ppg", label=label)

    def read(self, now_s: float) -> Mapping[str, Reading]:
        context, fault = self.context, self._fault(now_s)
        is_readable = fault in (None, Contact.CLIPPED)
        pulses = self._train.recent(context.position_s) if is_readable else []
        rate = rate_bpm(pulses)
        moved = self._watch_movement(now_s) if "accel" in context.kinds else []
        track = None
        if rate and self._train.quality >= SURE_QUALITY and not any(moved):
            self._tracking.rest(now_s, rate)
        elif "accel" in context.kinds:
            if not pulses and self._train.is_quiet(self._detector.slope_span(), FADED_SHARE):
                self._tracking.end(now_s)
            track = self._tracking.read(now_s)
            # Its window is some seconds old, and at rest the pulses tell of a sudden change first.
            if track and not any(moved) and self._train.has_left(track.rate_bpm):
                track = None
                self._tracking.forget()
        if not (rate and self._is_believed(rate, track, moved)):
            if not (fault or pulses) and self._train.is_quiet(self._detector.slope_span()):
                return self._read_without_pulses(now_s, Contact.PULSELESS, None)
            return self._read_without_pulses(now_s, fault, track if is_readable else None)
        self._believed_s = now_s
        still = context.patient.stillness(now_s)
        quality = self._train.quality * still * (0.5 if fault else 1.0)
        context.note(PpgState(now_s, fault or Contact.GOOD, quality, bool(self._curve)))
        readings = {
            "pulse_rate": Reading(context.measured(rate), quality),
            "ppg_quality": Reading(quality, 1.0, fault or ("moving" if still < 1 else "good")),
        }
        if fault:
            return dict.fromkeys(self.units, Reading(None, 0.0, fault)) | readings
        return readings | self._read_light(pulses, quality)

    def _is_believed(self, rate: float, track: Track | None, moved: list[bool]) -> bool:
        """Steps make as even a train as a heart does."""
        quality = self._train.quality
        is_early = "accel" in self.context.kinds and self.context.position_s < SETTLED_S + 1.5
        if quality < LEAST_QUALITY or is_early:
            return False
        if not moved:
            return True
        if track and abs(track.rate_bpm - rate) < NEAR_BPM:
            return True
        return quality >= SURE_QUALITY and sum(moved) < STIRRED_SHARE * len(moved)

    def _watch_movement(self, now_s: float) -> list[bool]:
        """Whether the device itself moved, in each of the last settled seconds that it measured."""
        stop_s = now_s - SETTLED_S - 0.5
        moved = [each.level > 0 for each in self.context.own(Motion, stop_s - STIRRED_S, stop_s)]
        if any(moved):
            self._stirred_s = now_s
        return moved

    def _read_without_pulses(
        self, now_s: float, fault: Contact | None, track: Track | None
    ) -> dict[str, Reading]:
        context = self.context
        is_restless = now_s - self._stirred_s <= RESTLESS_S - STIRRED_S
        if not is_restless and now_s - self._believed_s > UNPROVEN_S:
            track = None
        is_moving = track or (is_restless and is_on_limb(context.worn, context.kinds))
        contact = fault or (Contact.MOVING if is_moving else Contact.NOISY)
        context.note(PpgState(now_s, contact, 0.0, bool(self._curve)))
        readings = dict.fromkeys(self.units, Reading(None, 0.0, contact))
        if not track:
            return readings | {"ppg_quality": Reading(0.0, 1.0, contact)}
        quality = track.belief / 2
        return readings | {
            "pulse_rate": Reading(context.measured(track.rate_bpm), quality, "tracked"),
            "ppg_quality": Reading(quality, 1.0, fault or "tracked"),
        }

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
