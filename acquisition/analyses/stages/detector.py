"""Another R detector in place of the default one."""

from collections.abc import Iterator
from typing import Literal

from acquisition.analyses.base import Context
from acquisition.analyses.ecg.beats import Beats
from acquisition.analyses.stages.base import Analyses, AnalysisStage
from dsp_ext.ecg import BeatDetector, HeartRate
from dsp_ext.methods.blocks import Floats
from dsp_ext.methods.envelope_beats import EnvelopeDetector
from dsp_ext.methods.envelopes import PolynomialEnergy, WaveletBispectrum
from streaming.messages import DeviceMessage, Event


class Detector(AnalysisStage):
    method: Literal["bispectral", "polynomial"] = "bispectral"

    def analyses(self, usual: Analyses) -> Analyses:
        return tuple(ChosenBeats if analysis is Beats else analysis for analysis in usual)


class _VouchedRate(HeartRate):
    """A rate only while the default detector would give one too.

    An envelope alone takes electrode motion for beats, and would give it a heart rate.
    """

    def __init__(self, rate_hz: float, channels: int) -> None:
        super().__init__()
        self._usual_detector = BeatDetector(rate_hz, channels)
        self._usual_rate = HeartRate()

    def watch(self, wave: Floats) -> None:
        for beat in self._usual_detector.process(wave):
            self._usual_rate.add(beat)

    def read(self, position_s: float, *, vouched: bool = False) -> tuple[float | None, float]:
        bpm, quality = super().read(position_s, vouched=vouched)
        usual_bpm, usual_quality = self._usual_rate.read(position_s, vouched=vouched)
        return None if usual_bpm is None else bpm, min(quality, usual_quality)


class ChosenBeats(Beats):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        rate_hz, channels = self.band.rate_hz, len(context.info.channels)
        bispectral = context.options.stage(Detector).method == "bispectral"
        envelope = (WaveletBispectrum if bispectral else PolynomialEnergy)(rate_hz)
        self._chosen = EnvelopeDetector(envelope, rate_hz, channels)
        self._detector = self._chosen  # type: ignore[assignment]
        self._heart_rate = self._vouched = _VouchedRate(rate_hz, channels)

    def process(self, wave: Floats) -> Iterator[DeviceMessage]:
        self.context.spikes_s.clear()  # They only serve labels, which these detectors lack.
        self._vouched.watch(wave)
        yield from super().process(wave)
        for position_s in self._chosen.rejected_s:
            yield Event(t=self.context.to_host_s(position_s), name="beat_rejected")


STAGE = Detector
