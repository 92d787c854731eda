"""The whole chain, fitted to one window after another."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dsp_ext.fetal import cancel, maternal, noise, tracking
from dsp_ext.fetal.bispectrum import EDGE_RANGE_HZ, pass_band, upper_edge_hz
from dsp_ext.fetal.credibility import RECENT, Scene, Verdict
from dsp_ext.fetal.cross_channels import widen
from dsp_ext.fetal.grid import NO_BEATS, RATE_HZ, Floats, Mask, only_known
from dsp_ext.fetal.loops import subtract
from dsp_ext.fetal.maternal import NO_MOTHER, Mother
from dsp_ext.fetal.path import count_near
from dsp_ext.fetal.separation import jade
from dsp_ext.fetal.tracking import HALF, NO_TRACK, Track

SEARCH_EVERY = 8
"""Fits between searches while both hearts are clear."""
RARELY = 4 * SEARCH_EVERY
"""And while the fetus is beyond doubt."""
PATIENCE = 25
"""After so many fits without a fetus, only every third searches for one."""
SURE_PER_BEAT, BEYOND_DOUBT_PER_BEAT = 8.0, 16.0
"""Of the 37.5 that a beat can gain. The second was tried on the records of `benchmarks.fetal`."""
SHRINK_DEVIATIONS = 0.5


class Fit(NamedTuple):
    """What one window shows. Beats count from its start."""

    mother: Mother
    fetus: Track
    """Empty unless it is credible."""
    sure: Mask
    """Those of its beats that the rhythm did not merely fill in."""
    rest: Floats
    """The leads without the mother."""


class Chain:
    """Each fit follows the hearts that the last one found, and then looks for better ones."""

    def __init__(self, cross_channels: bool) -> None:
        self._cross_channels = cross_channels
        self.edge_hz: float | None = None
        self._start = 0
        self._fits = self._vain_fits = self._in_step_until = 0
        self._maternal = self._fetal = self._believed = NO_BEATS

    @property
    def in_step(self) -> bool:
        """Whether what may be the fetus has lately beaten in step with the mother."""
        return self._fits <= self._in_step_until

    def fit(self, waves: Floats, known: Mask, start: int) -> Iterator[Fit | None]:
        """Work on the window that begins at sample `start`, pausing every millisecond or so."""
        self._move_to(start)
        turn, self._fits = self._fits % SEARCH_EVERY, self._fits + 1
        band = maternal.qrs_band(waves)
        mother = maternal.follow(band, self._maternal)
        self._maternal = mother.beats
        if mother.contrast < maternal.VISIBLE:
            self._believed = NO_BEATS
            yield Fit(NO_MOTHER, NO_TRACK, NO_TRACK.supported(), waves)
            self._maternal = (yield from maternal.search(band, mother)).beats
            return

        if self._cross_channels:
            waves, known = widen(waves, known)
        fetal = only_known(self._known_fetus(waves), known)
        rest = cancel.without_mother(waves - fetal, known, mother.beats)
        rest += fetal
        yield None
        leads = noise.weigh(rest, known, mother.beats)
        track = tracking.follow(leads, self._fetal)
        scene = Scene(waves, rest, mother.beats, self._believed)
        verdict = Verdict(scene, track)
        credible = verdict.is_fetus()
        fetus = track if credible else NO_TRACK
        sure = fetus.supported()
        self._believed = fetus.beats[sure]
        self._fetal = self._believed if credible else track.beats
        self._vain_fits = 0 if credible or self.in_step else self._vain_fits + 1
        yield Fit(mother, fetus, sure, rest)

        worth, doubt_mother = verdict.worth(), mother.contrast < maternal.CLEAR
        is_plain = credible and worth > BEYOND_DOUBT_PER_BEAT * len(track.beats)
        if is_plain and not doubt_mother and self._fits % RARELY > SEARCH_EVERY:
            return
        if turn == 1:
            self.edge_hz = upper_edge_hz(waves, RATE_HZ)
            yield None
        if verdict.is_mother():
            self._maternal, self._fetal = self._fetal, self._maternal
        elif (doubt_mother and turn % 2 == 0) or (turn == 0 and not credible):
            self._maternal = (yield from maternal.search(band, mother)).beats
        elif self._vain_fits < PATIENCE or turn % 3 == 1:
            yield from self._search(leads, scene, track, worth, turn)

    def _move_to(self, start: int) -> None:
        shift, self._start = start - self._start, start
        self._maternal, self._fetal, self._believed = (
            beats[beats > shift] - shift for beats in (self._maternal, self._fetal, self._believed)
        )

    def _known_fetus(self, waves: Floats) -> Floats:
        """The second pass: with the fetal beats out of the way, the mother's are learnt better."""
        fetal, beats = np.zeros(waves.shape), self._believed
        apart = beats[count_near(beats, self._maternal, maternal.QRS_HALF) == 0]
        if len(apart) >= tracking.MIN_BEATS:
            subtract(fetal, beats - HALF, -tracking.mean_qrs(waves, apart)[None])
        return fetal

    def _search(
        self, leads: noise.Weighed, scene: Scene, track: Track, best: float, turn: int
    ) -> Iterator[None]:
        """Try a track from each independent component or, every other time, from each lead."""
        if turn != 1 and best > SURE_PER_BEAT * len(track.beats):
            return
        # A fetus that has just moved shows its new shape only at the window's end.
        moved = len(self._believed) and best < track.score / 2
        skip = max(leads.white.shape[1] - RECENT, 0) if moved else 0
        level = pass_band(noise.levelled(leads)[:, skip:], self.edge_hz or EDGE_RANGE_HZ[1])
        if turn % 2:
            level = np.array([noise.shrink(lead, SHRINK_DEVIATIONS) for lead in level])
            level = jade(level) @ level
        for component in level:
            yield
            other = tracking.follow(leads, tracking.guess(component) + skip)
            yield
            other = tracking.follow(leads, other.beats)
            verdict = Verdict(scene, other)
            if other.score > best and (worth := verdict.worth()) > best:
                best, self._fetal = worth, other.beats
            if not len(self._believed) and verdict.is_in_step():
                self._in_step_until = self._fits + SEARCH_EVERY // 2
