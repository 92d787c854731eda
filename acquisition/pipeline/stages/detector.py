"""Another R detector in place of the default one."""

from collections import deque
from collections.abc import Iterator
from statistics import fmean
from typing import Literal

from acquisition.pipeline.analyses.base import Context
from acquisition.pipeline.analyses.ecg.rhythm import Rhythm
from acquisition.pipeline.stages.base import Analyses, Stage
from dsp_ext.ecg import Beat, BeatDetector
from dsp_ext.methods.blocks import Blocks, Floats
from dsp_ext.methods.envelope_beats import EnvelopeDetector
from dsp_ext.methods.envelopes import Envelope, PolynomialEnergy, WaveletBispectrum
from streaming.messages import DeviceMessage, Event

STEP_S = 0.1
VOUCHING_S = 3.0


class Detector(Stage):
    method: Literal["bispectral", "polynomial"] = "bispectral"

    def analyses(self, usual: Analyses) -> Analyses:
        return tuple(ChosenRhythm if analysis is Rhythm else analysis for analysis in usual)


class _Vouched(BeatDetector):
    """The envelope's beats, at no higher a quality than the default detector sees around them.

    An envelope alone takes electrode motion for beats, and would give it a heart rate.
    """

    def __init__(self, envelope: Envelope, rate_hz: float, channels: int) -> None:
        super().__init__(rate_hz, channels)
        self.rejected_s: list[float] = []
        self._chosen = EnvelopeDetector(envelope, rate_hz, channels)
        self._steps = Blocks(channels, 0, round(STEP_S * rate_hz), 0)
        self._witnesses: deque[Beat] = deque(maxlen=16)

    def process(self, wave: Floats) -> list[Beat]:
        beats: list[Beat] = []
        self.rejected_s = []
        for step in self._steps.take(wave):
            self._witnesses += super().process(step)
            beats += map(self._vouch, self._chosen.process(step))
            self.rejected_s += self._chosen.rejected_s
        return beats

    def _vouch(self, beat: Beat) -> Beat:
        near = [w.quality for w in self._witnesses if w.position_s > beat.position_s - VOUCHING_S]
        return beat._replace(quality=min(beat.quality, fmean(near or [0.0])))


class ChosenRhythm(Rhythm):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        bispectral = context.options.stage(Detector).method == "bispectral"
        envelope = (WaveletBispectrum if bispectral else PolynomialEnergy)(self.band.rate_hz)
        self._vouched = _Vouched(envelope, self.band.rate_hz, len(context.info.channels))
        self._detector = self._vouched

    def process(self, wave: Floats) -> Iterator[DeviceMessage]:  # type: ignore[override]
        yield from super().process(wave)
        for position_s in self._vouched.rejected_s:
            yield Event(t=position_s, name="beat_rejected")


STAGE = Detector
