"""One rate from the spectra of all traces."""

from collections.abc import Iterable
from typing import NamedTuple

from dsp_ext.breathing.spectrum import Spectra
from dsp_ext.breathing.traces import Source, Trace

WINDOW_S = 32.0
TREND_S = 3.0
BRISK_TREND_S = 1.4
"""It and the limits for slow rates were chosen on BIDMC and two people's camera PPG."""
BRISK_SLOWEST = 6.0

LEAST_EVIDENCE = 5.5
WITNESS = 4.0
TIMING_WITNESS = 9.0
VASCULAR_WITNESS = 12.0
RIVAL_EVIDENCE = 3.0
OVERTONE = 1.0
SLOW = 10.0
LEAST_LEAD = 0.2
LEAST_RECENT = 0.2


class Peak(NamedTuple):
    rate: float
    evidence: float
    """In standard deviations of what noise gives."""
    lead: float
    """Over every other peak, from 0 to 1."""
    recent: float
    """Its power in the last 10 s, as a share of that in the whole window."""
    shown: list[float]
    """Its log-likelihood in each trace."""


class RateFinder:
    def __init__(self) -> None:
        self._spectra = Spectra()
        self._traces: tuple[Trace, ...] = ()

    def find(self, sources: Iterable[Source], stop_s: float) -> tuple[float, float] | None:
        """Breaths a minute and a quality, from the sources' rows in the window.

        Blood pressure swings slowly, and often by more than breaths do. So where the highest peak
        is slow, breaths are sought again without the slow swings, and it counts only if none show.
        """
        self._spectra.clear()
        self._traces = ()
        for traces, rows in sources:
            if self._spectra.add(rows, traces, stop_s):
                self._traces += traces
        whole = self._peak(TREND_S, 0.0)
        if whole and whole.rate >= SLOW:
            return _reading(whole) if self._is_breathing(whole) else None
        brisk = self._peak(BRISK_TREND_S, BRISK_SLOWEST)
        if whole and self._is_slow_breathing(whole, brisk):
            return _reading(whole)
        if brisk and brisk.rate >= SLOW and self._is_breathing(brisk):
            return _reading(brisk)
        return None

    def _peak(self, trend_s: float, slowest: float) -> Peak | None:
        found = self._spectra.peak(trend_s, slowest)
        return Peak(*found) if found else None

    def _is_breathing(self, peak: Peak) -> bool:
        if peak.evidence < LEAST_EVIDENCE or peak.lead < LEAST_LEAD or peak.recent < LEAST_RECENT:
            return False
        return any(
            likelihood >= (TIMING_WITNESS if trace.is_timing else WITNESS)
            for trace, likelihood in zip(self._traces, peak.shown, strict=True)
        )

    def _is_slow_breathing(self, peak: Peak, brisk: Peak | None) -> bool:
        """Drift is no white noise, and makes slow peaks by chance, so these need more evidence."""
        slowness = min(SLOW - peak.rate, 1)
        if not self._is_breathing(peak._replace(evidence=peak.evidence / (1 + slowness))):
            return False
        if brisk and brisk.evidence >= RIVAL_EVIDENCE:
            is_own = min(abs(brisk.rate - each * peak.rate) for each in (1, 2)) <= OVERTONE
            if not is_own and brisk.rate > SLOW + 1:
                return False
        shown = [*zip(self._traces, peak.shown, strict=True)]
        witnesses = [each for trace, each in shown if not trace.is_vascular]
        sizes = [each for trace, each in shown if trace.is_vascular and not trace.is_timing]
        return max(witnesses, default=0) >= WITNESS or min(sizes, default=0) >= VASCULAR_WITNESS


def _reading(peak: Peak) -> tuple[float, float]:
    return peak.rate, min(peak.evidence / LEAST_EVIDENCE / 2, 0.3 + peak.lead, 1.0)
