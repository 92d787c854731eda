"""Fetal and maternal beats from a stream of abdominal leads."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from dsp_ext.fetal import window
from dsp_ext.fetal.extraction import Chain, Fit
from dsp_ext.fetal.grid import HOP, RATE_HZ, Floats, samples
from dsp_ext.fetal.rate import mean_rate_bpm, rate_bpm
from dsp_ext.fetal.wave import Average, Extractor

MAX_LEADS = 8
SLICE = samples(0.04)
GUARD = HOP
"""How much of what follows a beat is seen before it is decided."""
FIRST_FIT, FIRST_REPORT, WARM_UP = 5 * HOP, 10 * HOP, 12 * HOP
REFRACTORY = samples(0.2)
JITTER = samples(0.04)
LONG_HOLE = samples(2.8)
BEGIN_JUMPS, END_JUMPS = 6, 2
"""In a window, for an irregular rhythm. One early beat makes up to three."""


class Report(NamedTuple):
    """All that was found from `start_s` up to `stop_s`. Each report starts where the last ended."""

    start_s: float
    stop_s: float
    maternal_s: Floats
    fetal_s: Floats
    maternal_bpm: float | None
    fetal_bpm: float | None
    """The rates reach beyond `stop_s`, to the latest row."""
    irregular: bool
    """The fetus has repeated early beats or pauses."""
    in_step: bool
    """What may be the fetus beats in step with the mother, and cannot be told from her."""
    maternal_quality: float
    fetal_quality: float
    """From 0 to 1; 0 without a credible heart."""
    wave: Floats
    """The fetal ECG, NaN where there is none. It is empty while no lead works."""
    average: Average | None
    edge_hz: float | None
    """The upper edge of the leads' band, once it is known."""


class FetalStream:
    """Takes rows filtered to `BAND`, and reports on them 1.2 to 2.6 s later.

    A fit is done in slices, one for each 40 ms of rows, so that no call takes long and the results
    do not depend on how the rows are cut. Only the first eight leads are used.
    """

    def __init__(self, cross_channels: bool = False) -> None:
        self._history = window.History()
        self._chain = Chain(cross_channels)
        self._extractor = Extractor()
        self._slices: Iterator[Report | None] = iter(())
        self._done = 0
        self._irregular = False
        self._latest = {"maternal": -np.inf, "fetal": -np.inf}

    def process(self, rows: Floats) -> list[Report]:
        history = self._history
        found: list[Report | None] = []
        while count := min(len(rows), HOP - history.count % HOP):
            slices = (history.count % SLICE + count) // SLICE
            history.append(rows[:count, :MAX_LEADS])
            rows = rows[count:]
            if history.count % HOP == 0 and history.count >= FIRST_FIT:
                found += self._slices
                self._slices, slices = self._work(history.window()), 1
            found += islice(self._slices, slices)
        return [report for report in found if report]

    def _work(self, leads: window.Window) -> Iterator[Report | None]:
        now = self._history.count
        for fit in self._chain.fit(leads.waves, leads.known, leads.start):
            if fit and now >= (FIRST_REPORT if len(fit.fetus.beats) else WARM_UP):
                yield self._report(leads, fit, now - GUARD)
            else:
                yield None

    def _report(self, leads: window.Window, fit: Fit, stop: int) -> Report:
        start, self._done = self._done or _after_long_hole(leads), stop
        span = slice(start - leads.start, stop - leads.start)
        fetus, wave, average = fit.fetus, np.full(stop - start, np.nan), None
        # Where noise hides even the mother, nothing else is believed.
        visible = fit.mother.quality >= 0.5
        sure = fit.sure & visible
        if sure.any():
            wave, average = self._extractor.extract(leads, fit.rest, fetus.beats[sure], span)
        maternal = leads.start + fit.mother.beats.astype(np.float64)
        fetal = leads.start + fetus.exact[sure]
        early = self._early(fetal, leads, start)
        now_s = (stop + GUARD) / RATE_HZ
        self._irregular = fetus.sure_jumps() >= (END_JUMPS if self._irregular else BEGIN_JUMPS)
        return Report(
            start / RATE_HZ,
            stop / RATE_HZ,
            self._new("maternal", maternal, start, stop),
            np.concatenate([early, self._new("fetal", fetal, start, stop)]),
            rate_bpm(maternal / RATE_HZ, now_s) if visible else None,
            (mean_rate_bpm if self._irregular else rate_bpm)(fetal / RATE_HZ, now_s),
            self._irregular,
            self._chain.in_step,
            fit.mother.quality,
            fetus.quality(span.stop) if visible else 0.0,
            wave if leads.known[:, span].any() else wave[:0],
            average,
            self._chain.edge_hz,
        )

    def _early(self, fetal: Floats, leads: window.Window, start: int) -> Floats:
        """A weak fetus can take longer than the warm-up to convince. Its first beats come late."""
        if self._latest["fetal"] >= 0:
            return fetal[:0]
        first = leads.start + _after_long_hole(leads)
        return self._new("fetal", fetal, first, min(start, WARM_UP))

    def _new(self, heart: str, beats: Floats, start: int, stop: int) -> Floats:
        """A beat on the border may move a little from one fit to the next, yet must come once."""
        first = max(start - JITTER, self._latest[heart] + REFRACTORY, 0)
        beats = beats[(beats >= first) & (beats < stop)]
        self._latest[heart] = beats.max(initial=self._latest[heart])
        return beats / RATE_HZ


def _after_long_hole(leads: window.Window) -> int:
    """A long gap comes cut short, so the time of what lies before it is no longer known."""
    heard = np.flatnonzero(leads.known.any(axis=0))
    resumed = heard[1:][np.diff(heard) > LONG_HOLE]
    return min(int(resumed.max(initial=0)), leads.known.shape[1] - GUARD)
