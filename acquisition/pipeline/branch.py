"""From blocks of raw samples to one filtered wave, and on to whoever reads it."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.runner import Runner
from acquisition.frames import SignalInfo
from dsp_ext.conditioning import Band, Conditioner
from dsp_ext.conditioning.smoothing import MovingAverage

FLUSH_S = 3.0
"""So long a stretch of unknown samples pushes everything out of the filters and detectors."""

Rows = NDArray[np.float64]
Reader = Callable[[Rows, float, float], None]
"""Takes rows, the first one's host time, and their measured rate."""


class Branch:
    """The filters count rows and know no clock; this ties their output back to host time."""

    def __init__(self, info: SignalInfo, band: Band, mains_hz: float | None) -> None:
        self.publish: Reader | None = None
        self.runners: list[Runner] = []
        self.spikes_s: deque[float] = deque(maxlen=1024)  # See `Context.spikes_s`.
        self.window = 1
        self._channels = len(info.channels)
        self._average: MovingAverage | None = None
        self._conditioner = Conditioner(band, self._channels, info.rate_hz, mains_hz)
        self._input_rate_hz = info.rate_hz
        self._output_rate_hz = band.rate_hz
        self._backlog_s = 0.0  # Input that has gone in, less output that has come out.
        self._stretch = 1.0
        self._end_s = 0.0

    def set_window(self, window: int) -> None:
        """Average the input over so many samples from here on."""
        if self._average is not None:
            wave, start_s, rate_hz = self._condition(self._average.flush())
            self._pass_on(wave, start_s, rate_hz)
        self.window = window
        self._average = MovingAverage(window, self._channels) if window > 1 else None

    def set_input_rate(self, rate_hz: float) -> None:
        """The window keeps its length in time."""
        self.set_window(
            int(self.window * rate_hz / self._input_rate_hz) | 1 if self._average else 1
        )
        self._conditioner.set_input_rate(rate_hz)
        self._input_rate_hz = rate_hz

    def process(self, samples: Rows, start_s: float, rate_hz: float) -> None:
        """Take samples that begin at host time `start_s` and came at the measured `rate_hz`."""
        self._stretch = self._input_rate_hz / rate_hz
        wave, start_s, rate_hz = self._filter(samples, start_s)
        self._pass_on(wave, start_s, rate_hz)

    def skip(self, start_s: float, duration_s: float) -> None:
        """Pass over samples that never came."""
        count = round(min(duration_s / self._stretch, FLUSH_S) * self._input_rate_hz)
        unknown = np.full((max(count, 1), self._channels), math.nan)
        wave, start_s, rate_hz = self._filter(unknown, start_s)
        known = np.flatnonzero(~np.isnan(wave).all(axis=1))
        end = int(known[-1]) + 1 if len(known) else 0
        self._pass_on(wave[:end], start_s, rate_hz)
        self._end_s += max(duration_s - FLUSH_S * self._stretch, 0.0)
        if end < len(wave):
            for runner in self.runners:
                runner.feed(wave[end:], start_s + end / rate_hz, rate_hz)

    def _filter(self, samples: Rows, start_s: float) -> tuple[Rows, float, float]:
        duration_s = len(samples) / self._input_rate_hz
        self._end_s = start_s + duration_s * self._stretch
        self._backlog_s += duration_s
        if self._average is not None:
            samples = self._average.process(samples)
        return self._condition(samples)

    def _condition(self, samples: Rows) -> tuple[Rows, float, float]:
        """The rows that are ready, the first one's host time, and their measured rate."""
        wave = self._conditioner.process(samples)
        for age_s in self._conditioner.spike_ages_s:
            self.spikes_s.append(self._end_s - age_s * self._stretch)
        start_s = self._end_s - (self._backlog_s + self._conditioner.delay_s) * self._stretch
        self._backlog_s -= len(wave) / self._output_rate_hz
        return wave, start_s, self._output_rate_hz / self._stretch

    def _pass_on(self, wave: Rows, start_s: float, rate_hz: float) -> None:
        if len(wave):
            if self.publish:
                self.publish(wave, start_s, rate_hz)
            for runner in self.runners:
                runner.process(wave, start_s, rate_hz)
