"""Whether breaths have stopped: the traces that showed them have all gone quiet.

The limits were chosen on the simulator, on one patient with periodic breathing in Challenge 2015,
and to keep quiet on the rest of it, on BIDMC and on a camera's PPG.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import pairwise
from statistics import median

from dsp_ext.breathing.rate import TREND_S, Peak
from dsp_ext.breathing.spectrum import Spectra
from dsp_ext.breathing.traces import Origin, Source, Trace

QUIET_S = 15.0
NOTICED_S = 11.0
"""Breaths that fill a quarter of that window leave it quiet, so a pause shows this soon."""
LEAST_BEATS = 8
LEAST_SPAN_S = 11.0
LONGEST_HOLE_S = 3.0

PEAKS_KEPT = 15
LEAST_PEAKS = 2
REMEMBERED_S = 120.0
FADING = 0.5
"""A peak whose recent power is under this share may be of breaths that have since stopped."""
WITNESS = 5.0
LEAST_ORIGINS = 2

# Of the swing that breaths gave.
QUIET = 0.4
MOVING = 0.6

Usual = dict[Trace, tuple[float, float]]
"""How well the breaths showed in a trace, and how far they swung it."""


class PauseFinder:
    def __init__(self) -> None:
        self._spectra = Spectra(LEAST_BEATS, LEAST_SPAN_S)
        self._peaks: deque[tuple[tuple[Trace, ...], Peak]] = deque(maxlen=PEAKS_KEPT)
        self._usual: Usual | None = None
        self._known_s = 0.0

    def forget(self) -> None:
        """For when breaths may come to show otherwise, as in another posture."""
        self._peaks.clear()
        self._usual = None

    def follow(
        self, sources: Iterable[Source], peak: Peak | None, traces: tuple[Trace, ...], stop_s: float
    ) -> bool | None:
        """Whether the last `QUIET_S` were without breaths; None if that cannot be told.

        `peak` is the rate that was found in `traces` of these sources, if any was.
        """
        if stop_s - self._known_s > REMEMBERED_S:
            self.forget()
        is_lively = peak is not None and peak.recent >= FADING
        stopped = False if is_lively else self._judge(sources, stop_s)
        if peak and not stopped:
            self._peaks.append((traces, peak))
            self._usual = None
        if peak or stopped:
            self._known_s = stop_s
        return stopped

    def _judge(self, sources: Iterable[Source], stop_s: float) -> bool | None:
        if self._usual is None:
            self._usual = self._witnesses()
        if not (usual := self._usual):
            return None
        sums: defaultdict[Origin, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for trace, swing in self._swings(sources, usual, stop_s):
            if trace in usual:
                shown, usual_swing = usual[trace]
                sums[trace.origin][0] += shown * swing / usual_swing
                sums[trace.origin][1] += shown
        left = [total / weight for total, weight in sums.values()]
        if max(left, default=0) >= MOVING:
            return False
        return True if sum(each < QUIET for each in left) >= LEAST_ORIGINS else None

    def _witnesses(self) -> Usual:
        """The traces in which the breaths showed, if they are of enough origins."""
        seen = defaultdict(list)
        for traces, peak in self._peaks:
            for trace, shown, swing in zip(traces, peak.shown, peak.swings, strict=True):
                seen[trace].append((shown, swing))
        usual = {
            trace: (shown, median([swing for _, swing in pairs]))
            for trace, pairs in seen.items()
            if len(pairs) >= LEAST_PEAKS and (shown := median([s for s, _ in pairs])) >= WITNESS
        }
        return usual if len({trace.origin for trace in usual}) >= LEAST_ORIGINS else {}

    def _swings(
        self, sources: Iterable[Source], usual: Usual, stop_s: float
    ) -> Iterator[tuple[Trace, float]]:
        """Of the sources that have been read throughout the last `QUIET_S`."""
        self._spectra.clear()
        whole: tuple[Trace, ...] = ()
        for traces, rows in sources:
            recent = [row for row in rows if row[0] >= stop_s - QUIET_S]
            is_unbroken = all(b[0] - a[0] <= LONGEST_HOLE_S for a, b in pairwise(recent))
            # Or else a lone breath in a quiet trace would be dropped as an outlier.
            wide = tuple(t._replace(floor=usual[t][1]) if t in usual else t for t in traces)
            if is_unbroken and self._spectra.add(recent, wide, stop_s):
                whole += traces
        return zip(whole, self._spectra.widest_swings(TREND_S), strict=True)
