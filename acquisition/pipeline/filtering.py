"""From blocks of raw samples to the filtered wave and its analyses."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from acquisition.frames import SignalInfo
from acquisition.pipeline.analyses import ANALYSES
from acquisition.pipeline.analyses.runner import Runner
from acquisition.pipeline.emitter import Emitter
from acquisition.pipeline.options import Options
from dsp_ext.conditioning import Conditioner
from streaming.messages import Wave

FLUSH_S = 3.0
"""So long a stretch of unknown samples pushes everything out of the filters and detectors."""


class WaveStage:
    """The filters count rows and know no clock; this ties their output back to host time."""

    def __init__(self, info: SignalInfo, options: Options, out: Emitter) -> None:
        band = options.bands[info.kind]
        self._info = info
        self._out = out
        self._conditioner = Conditioner(band, len(info.channels), info.rate_hz, options.mains_hz)
        self._input_rate_hz = info.rate_hz
        self._output_rate_hz = band.rate_hz
        self._runners = [
            Runner(partial(analysis, info, band.rate_hz), band.rate_hz, out)
            for analysis in ANALYSES.get(info.kind, ())
        ]
        self._backlog_s = 0.0  # Input that has gone in, less output that has come out.
        self._stretch = 1.0

    def set_input_rate(self, rate_hz: float) -> None:
        self._conditioner.set_input_rate(rate_hz)
        self._input_rate_hz = rate_hz

    def process(self, samples: NDArray[np.float64], start_s: float, rate_hz: float) -> None:
        """Take samples that begin at host time `start_s` and came at the measured `rate_hz`."""
        self._stretch = self._input_rate_hz / rate_hz
        self._publish(*self._filter(samples, start_s))

    def skip(self, start_s: float, duration_s: float) -> None:
        """Pass over samples that never came."""
        count = round(min(duration_s / self._stretch, FLUSH_S) * self._input_rate_hz)
        unknown = np.full((max(count, 1), len(self._info.channels)), math.nan)
        wave, start_s, rate_hz = self._filter(unknown, start_s)
        known = np.flatnonzero(~np.isnan(wave).all(axis=1))
        end = int(known[-1]) + 1 if len(known) else 0
        self._publish(wave[:end], start_s, rate_hz)
        for runner in self._runners:
            runner.feed(wave[end:], start_s + end / rate_hz, rate_hz)

    def withdraw_vitals(self, until_s: float) -> None:
        for runner in self._runners:
            runner.withdraw(until_s)

    def _filter(
        self, samples: NDArray[np.float64], start_s: float
    ) -> tuple[NDArray[np.float64], float, float]:
        """The rows that are ready, the first one's host time, and their measured rate."""
        wave = self._conditioner.process(samples)
        start_s -= (self._backlog_s + self._conditioner.delay_s) * self._stretch
        self._backlog_s += len(samples) / self._input_rate_hz - len(wave) / self._output_rate_hz
        return wave, start_s, self._output_rate_hz / self._stretch

    def _publish(self, wave: NDArray[np.float64], start_s: float, rate_hz: float) -> None:
        if not len(wave):
            return
        info = self._info
        self._out.send(
            Wave(
                t=start_s,
                signal=info.kind,
                rate=rate_hz,
                channels=info.channels,
                unit=info.unit,
                data=wave.astype(np.float32),
            )
        )
        for runner in self._runners:
            runner.process(wave, start_s, rate_hz)
