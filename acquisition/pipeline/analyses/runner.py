"""Feeds an analysis, and puts what it finds on the timeline."""

import logging
import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.pipeline.analyses.base import Analysis, Reading
from acquisition.pipeline.emitter import Emitter
from streaming.messages import Vital

FRESH_S = 1.0
"""A vital needs samples from no longer ago than this."""

log = logging.getLogger(__name__)


class Runner:
    """Reports vitals at each whole second of the signal's time, however the wave is cut.

    An analysis that raises is replaced by a new one, and the signal carries on.
    """

    def __init__(self, build: Callable[[], Analysis], rate_hz: float, out: Emitter) -> None:
        self._build = build
        self._rate_hz = rate_hz
        self._out = out
        self._analysis = build()
        self._rows = 0
        self._next_vitals_s: int | None = None
        self._fresh_until_s = -math.inf
        self._failures = 0

    def process(self, wave: NDArray[np.float64], start_s: float, rate_hz: float) -> None:
        """Analyse rows that begin at host time `start_s` and came at the measured `rate_hz`."""
        if self._next_vitals_s is None:
            self._next_vitals_s = max(math.floor(start_s), 0) + 1
        while (count := math.ceil((self._next_vitals_s - start_s) * rate_hz)) < len(wave):
            if count > 0:
                self.feed(wave[:count], start_s, rate_hz)
                wave, start_s = wave[count:], start_s + count / rate_hz
                self._fresh_until_s = start_s + FRESH_S
            self._report(self._read() if self._next_vitals_s < self._fresh_until_s else {})
        self.feed(wave, start_s, rate_hz)
        self._fresh_until_s = start_s + len(wave) / rate_hz + FRESH_S

    def feed(self, wave: NDArray[np.float64], start_s: float, rate_hz: float) -> None:
        """Analyse rows without reporting vitals, as for those that stand in for a gap."""
        try:
            found = list(self._analysis.process(wave))
        except Exception:
            self._replace(start_s)
            return
        for message in found:
            message.t = start_s + (message.t * self._rate_hz - self._rows) / rate_hz
            self._out.send(message)
        self._rows += len(wave)

    def withdraw(self, until_s: float) -> None:
        """Report no value for the seconds up to `until_s` whose samples have not come."""
        while self._next_vitals_s is not None and self._next_vitals_s <= until_s:
            self._report({})

    def _read(self) -> Mapping[str, Reading]:
        try:
            return self._analysis.read(self._rows / self._rate_hz)
        except Exception:
            self._replace(self._fresh_until_s - FRESH_S)
            return {}

    def _report(self, readings: Mapping[str, Reading]) -> None:
        assert self._next_vitals_s is not None
        time_s = float(self._next_vitals_s)
        self._next_vitals_s += 1
        for name, unit in self._analysis.units.items():
            value, quality = readings.get(name, (None, 0.0))
            value = round(float(value), 3) if value is not None and math.isfinite(value) else None
            self._out.send(
                Vital(t=time_s, name=name, value=value, unit=unit, quality=round(float(quality), 3))
            )

    def _replace(self, time_s: float) -> None:
        self._failures += 1
        # Reporting at each power of two keeps a lasting fault from flooding the log.
        if self._failures.bit_count() == 1:
            name = type(self._analysis).__name__
            log.exception("%s: %s failed and starts again", self._out.device, name)
            self._out.event(time_s, "analysis_failed", analysis=name, failures=self._failures)
        self._analysis = self._build()
        self._rows = 0
