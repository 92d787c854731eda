"""The whole conditioning chain for one signal."""

from functools import lru_cache

from dsp_ext.conditioning import resampling, sections
from dsp_ext.conditioning.bands import Band, check_rate
from dsp_ext.conditioning.cascade import Cascade
from dsp_ext.conditioning.hum import HumModel
from dsp_ext.conditioning.recovery import Recovery
from dsp_ext.conditioning.resampler import Resampler
from dsp_ext.conditioning.spikes import SpikeRemover


class Conditioner(Cascade):
    """Resamples to `band.rate_hz`, then removes baseline, mains and what lies above the band.

    Output row k of `process`, counted over all calls, shows the body `k / band.rate_hz - delay_s`
    seconds after the first input sample, however the input is cut. NaN means unknown, in and out.
    For use by one thread at a time.
    """

    def __init__(
        self, band: Band, channels: int, input_rate_hz: float, mains_hz: float | None
    ) -> None:
        if channels < 1:
            raise ValueError(f"a signal needs at least one channel, not {channels}")
        check_rate("the input rate", input_rate_hz)
        sos, hum, self.delay_s = _design(band, mains_hz)
        self._band = band
        self._input_rate_hz = input_rate_hz
        recovery = Recovery(band, sos, hum, self.delay_s, channels)
        super().__init__(resampling.start(band, input_rate_hz, channels), sos, recovery)
        self._channels = channels
        self._spikes = SpikeRemover(input_rate_hz, channels) if band.despiked else None

    def set_input_rate(self, rate_hz: float) -> None:
        """Change the rate from the next input sample, which lies one old period after the last."""
        check_rate("the input rate", rate_hz)
        if self._spikes and rate_hz != self._spikes.rate_hz:
            self._replace_spikes(SpikeRemover(rate_hz, self._channels))

        def retune(old: Resampler, row: sections.Floats) -> Resampler:
            new = resampling.switch(self._band, self._input_rate_hz, rate_hz, old, row)
            self._input_rate_hz = rate_hz
            return new

        self._retune_at_next_row(None if rate_hz == self._input_rate_hz else retune)


@lru_cache(maxsize=32)
def _design(band: Band, mains_hz: float | None) -> tuple[sections.Floats, HumModel, float]:
    """The sections, the model of their hum and their delay, which all signals of a band share."""
    sos = sections.design(band, mains_hz)
    hum = HumModel(sections.mains_tones_hz(band, mains_hz), band.rate_hz, sos)
    return sos, hum, sections.peak_delay_s(band, sos)
