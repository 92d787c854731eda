"""Feeds an analysis, and publishes what it finds."""

import logging
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.vitals import Reporter
from acquisition.emitter import Emitter

FRESH_S = 1.0
"""A vital needs samples from no longer ago than this."""

log = logging.getLogger(__name__)


class Runner:
    """Reads the vitals at each whole second of the signal's time, however the wave is cut.

    An analysis that raises is replaced by a new one, and the signal carries on.
    """

    def __init__(self, kind: type[Analysis], context: Context, out: Emitter) -> None:
        self._kind = kind
        self._context = context
        self._out = out
        self._analysis = kind(context)
        self.vitals = Reporter(self._analysis.units, out, context.relayed)
        self._rows = 0
        self._nominal_hz = kind.band.rate_hz
        self._fresh_until_s = -math.inf
        self._failures = 0

    def process(self, wave: NDArray[np.float64], start_s: float, rate_hz: float) -> None:
        """Analyse rows that begin at host time `start_s` and came at the measured `rate_hz`."""
        vitals = self.vitals
        vitals.begin(start_s)
        while (count := math.ceil((vitals.next_s - start_s) * rate_hz - 1e-6)) < len(wave):
            if count > 0:
                self.feed(wave[:count], start_s, rate_hz)
                wave, start_s = wave[count:], start_s + count / rate_hz
                self._fresh_until_s = start_s + FRESH_S
            vitals.report(self._read() if vitals.next_s < self._fresh_until_s else {})
        self.feed(wave, start_s, rate_hz)
        self._fresh_until_s = start_s + len(wave) / rate_hz + FRESH_S

    def feed(self, wave: NDArray[np.float64], start_s: float, rate_hz: float) -> None:
        """Analyse rows without reporting vitals, as for those that stand in for a gap."""
        context = self._context
        context.origin_s = start_s - self._rows / rate_hz
        context.stretch = self._nominal_hz / rate_hz
        try:
            found = [*self._analysis.process(wave)]
        except Exception:
            self._replace(start_s)
            return
        self._rows += len(wave)
        context.position_s = self._rows / self._nominal_hz
        for message in found:
            self._out.send(message)

    def interrupt(self, time_s: float, lost_s: float) -> None:
        try:
            self._analysis.interrupt(lost_s)
        except Exception:
            self._replace(time_s)

    def _read(self) -> Mapping[str, Reading]:
        try:
            readings = self._analysis.read(self.vitals.next_s)
        except Exception:
            self._replace(self.vitals.next_s)
            return {}
        self.vitals.units = self._analysis.units
        return readings

    def _replace(self, time_s: float) -> None:
        self._failures += 1
        # Reporting at each power of two keeps a lasting fault from flooding the log.
        if self._failures.bit_count() == 1:
            name = self._kind.__name__
            log.exception("%s: the analysis %s failed and starts again", self._out.place, name)
            self._out.event(time_s, "analysis_failed", analysis=name, failures=self._failures)
        self._context.position_s = self._rows = 0
        self._analysis = self._kind(self._context)
