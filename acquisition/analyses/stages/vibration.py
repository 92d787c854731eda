"""Receives short messages from a vibration motor that touches the device."""

from collections.abc import Iterator

from pydantic import Field

from acquisition.analyses.base import Analysis, Context
from acquisition.analyses.stages.base import Analyses, AnalysisStage
from dsp_ext.conditioning import Band
from dsp_ext.methods.blocks import Floats
from dsp_ext.methods.vibration import Receiver
from streaming.messages import Event

LEAST_SAMPLES_PER_PERIOD = 2.5


class Vibration(AnalysisStage):
    carrier_hz: float = Field(default=170, ge=80, le=300)
    chip_ms: float = Field(default=50, ge=50, le=250)
    payload_bytes: int = Field(default=4, ge=1, le=32)

    def analyses(self, usual: Analyses) -> Analyses:
        return (*usual, VibrationMessages)


class VibrationMessages(Analysis):
    band = Band(1000.0, None, 400.0)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        stage, channels = context.options.stage(Vibration), len(context.info.channels)
        self._receiver = Receiver(
            self.band.rate_hz, channels, stage.carrier_hz, stage.chip_ms / 1000, stage.payload_bytes
        )
        self._needed_hz = LEAST_SAMPLES_PER_PERIOD * stage.carrier_hz
        self._too_slow = False

    def process(self, wave: Floats) -> Iterator[Event]:
        context = self.context
        was_too_slow, self._too_slow = self._too_slow, context.inputs.rate_hz < self._needed_hz
        if self._too_slow and not was_too_slow:
            details = {"rate": context.inputs.rate_hz, "needed": self._needed_hz}
            yield Event(
                t=context.to_host_s(context.position_s), name="vibration_rate_low", details=details
            )
        for position_s, payload in self._receiver.process(wave):
            yield Event(
                t=context.to_host_s(position_s),
                name="vibration_message",
                details={"payload": payload.hex()},
            )


STAGE = Vibration
