"""One rate from the spectra of all traces.

The limits were chosen on 19 records of BIDMC, two thirds of the patient groups of Challenge 2015,
and two people's camera PPG.
"""

from collections.abc import Iterable
from typing import NamedTuple

from dsp_ext.breathing.spectrum import Spectra
from dsp_ext.breathing.traces import Origin, Source, Trace

WINDOW_S = 32.0
LEAST_BEATS = 14
LEAST_SPAN_S = 20.0
TREND_S = 3.0
BRISK_TREND_S = 1.4
BRISK_SLOWEST = 6.0

LEAST_EVIDENCE = 5.0
SURE_EVIDENCE = 11.0
WITNESS = 4.0
TIMING_WITNESS = 9.0
VASCULAR_WITNESS = 12.0
RIVAL_EVIDENCE = 3.0
LEAST_LEAD = 0.3
JOINT_LEAD, JOINT_EVIDENCE = 0.2, 6.5
"""A stronger peak in the traces of several signals needs less. Chosen on all ICU records."""
LEAST_RECENT = 0.2

# Per minute.
SLOW = 10.0
VASCULAR = 15.0
"""Under it, the pulse also swings by itself, as after each ectopic beat."""
OVERTONE = 1.0
LOOSE_OVERTONE = 3.0

_TIMING = Origin.TIMING
_FOLLOWS_PRESSURE = (Origin.TIMING, Origin.VESSELS)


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
    swings: list[float]
    """Its amplitude in each trace."""

    @property
    def quality(self) -> float:
        return min(self.evidence / SURE_EVIDENCE, 0.3 + self.lead, 1.0)


class RateFinder:
    def __init__(self) -> None:
        self._spectra = Spectra(LEAST_BEATS, LEAST_SPAN_S)
        self.traces: tuple[Trace, ...] = ()
        """Those that the latest peak was sought in."""
        self._signals = 0

    def find(self, sources: Iterable[Source], stop_s: float) -> Peak | None:
        """The breaths, from the sources' rows in the window.

        Blood pressure swings slowly, and often by more than breaths do. So where the highest peak
        is slow, breaths are sought again without the slow swings, and it counts only if none show.
        """
        self._spectra.clear()
        self.traces, self._signals = (), 0
        for traces, rows in sources:
            if self._spectra.add(rows, traces, stop_s):
                self.traces += traces
                self._signals += 1
        whole = self._peak(TREND_S, 0.0)
        if whole and whole.rate >= SLOW:
            return whole if self._is_breathing(whole) else None
        brisk = self._peak(BRISK_TREND_S, BRISK_SLOWEST)
        if whole and self._is_slow_breathing(whole, brisk):
            return whole
        if not brisk or brisk.rate < SLOW or (whole and _is_overtone(brisk, whole)):
            return None
        return brisk if self._is_breathing(brisk) else None

    def _peak(self, trend_s: float, slowest: float) -> Peak | None:
        found = self._spectra.peak(trend_s, slowest)
        return Peak(*found) if found else None

    def _is_breathing(self, peak: Peak) -> bool:
        """Drift makes slow peaks by chance, so these need up to twice the evidence."""
        is_joint = self._signals > 1 and peak.evidence >= JOINT_EVIDENCE
        least_lead = JOINT_LEAD if is_joint else LEAST_LEAD
        if peak.evidence < LEAST_EVIDENCE or peak.lead < least_lead or peak.recent < LEAST_RECENT:
            return False
        witnesses = [
            trace
            for trace, likelihood in zip(self.traces, peak.shown, strict=True)
            if likelihood >= (TIMING_WITNESS if trace.origin is _TIMING else WITNESS)
        ]
        is_vascular = all(trace.origin in _FOLLOWS_PRESSURE for trace in witnesses)
        doubt = (VASCULAR - peak.rate) / (VASCULAR - SLOW) if is_vascular else SLOW - peak.rate
        return bool(witnesses) and peak.evidence >= LEAST_EVIDENCE * (1 + min(doubt, 1))

    def _is_slow_breathing(self, peak: Peak, brisk: Peak | None) -> bool:
        if not self._is_breathing(peak):
            return False
        if brisk and brisk.evidence >= RIVAL_EVIDENCE:
            is_own = min(abs(brisk.rate - each * peak.rate) for each in (1, 2)) <= OVERTONE
            if not is_own and brisk.rate > SLOW + 1:
                return False
        shown = [*zip(self.traces, peak.shown, strict=True)]
        witnesses = [each for trace, each in shown if trace.origin not in _FOLLOWS_PRESSURE]
        sizes = [each for trace, each in shown if trace.origin is Origin.VESSELS]
        return max(witnesses, default=0) >= WITNESS or min(sizes, default=0) >= VASCULAR_WITNESS


def _is_overtone(brisk: Peak, slow: Peak) -> bool:
    """A slow breath is no sine, and what is left of it without its trend reads twice as fast."""
    return brisk.evidence < slow.evidence and abs(brisk.rate - 2 * slow.rate) < LOOSE_OVERTONE
