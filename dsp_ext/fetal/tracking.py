"""Follows the fetal rhythm through a window from which the mother has been removed."""

from typing import NamedTuple

import numpy as np

from dsp_ext.fetal.algebra import eigen, scale
from dsp_ext.fetal.bispectrum import qrs_energy
from dsp_ext.fetal.grid import (
    HOP,
    NO_BEATS,
    TINY,
    Floats,
    Indices,
    Mask,
    centred,
    refine,
    samples,
    taper,
)
from dsp_ext.fetal.loops import (
    correlate,
    cut,
    heard_size,
    match_others,
    mean_piece,
    median_sizes,
    peaks,
    quantile,
)
from dsp_ext.fetal.noise import Weighed
from dsp_ext.fetal.path import best_path, count_near, in_runs

LOWEST_HZ = 16.0
HALF = samples(0.04)
SHORTEST, LONGEST = samples(0.25), samples(1.2)
STIFFNESS = 35.0
JUMP_COST = 10.0
BREAK_COST = 15.0
CLEAR = 5.0
"""In standard deviations of the noise: a beat that is higher proves no more."""
ABSENT = -12.0
"""A gain below this says that the beat is not there."""
CHANCE = (2.0, 7.0)
"""What a beat can gain in noise alone, by being the best peak near its time, is in this range."""
FADED = 0.3
"""Within that range, a beat must gain this share of what the track's best beats do."""
JUMP = 0.1
"""A sinus rhythm does not change by this share from one interval to the next."""
MIN_BEATS = 5
MEMORY = samples(20)

TAPER = taper(HALF)
_LAGS = np.arange(-HALF, HALF + 1.0)


class Track(NamedTuple):
    beats: Indices
    exact: Floats
    """The beats, to a fraction of a sample."""
    gains: Floats
    """Per beat, the log of how much likelier a QRS is than noise."""
    score: float
    """The same for the whole rhythm, less what its irregularity costs."""

    def since(self, start: int) -> "Track":
        """The later beats, with the whole track's score."""
        first = self.beats.searchsorted(start)
        return Track(self.beats[first:], self.exact[first:], self.gains[first:], self.score)

    def supported(self) -> Mask:
        """The beats that the rhythm did not merely fill in, past the signal's end or in a pause."""
        best = quantile(self.gains, 0.9) if len(self.gains) else 0
        chance = min(max(FADED * best, CHANCE[0]), CHANCE[1])
        sure = in_runs(self.beats, self.gains - chance, LONGEST, BREAK_COST) & (self.gains > ABSENT)
        return sure & (count_near(self.beats, self.beats[sure], 2 * LONGEST) >= 3)

    def steps(self) -> Floats:
        """From each interval to the next, the absolute logarithm of their ratio."""
        intervals = self.exact[1:] - self.exact[:-1]
        return np.abs(np.log(intervals[1:] / intervals[:-1]))

    def sure_jumps(self) -> int:
        """Those between beats that noise cannot have made, unless a missed beat explains them."""
        clear = self.gains > CHANCE[1]
        steps = self.steps()[clear[:-2] & clear[1:-1] & clear[2:]]
        return int(np.count_nonzero((steps > JUMP) & (np.abs(steps - np.log(2)) > JUMP / 2)))

    def quality(self, stop: int) -> float:
        """From 0 to 1, by the 5 s before sample `stop`. Beats of four deviations give 0.5."""
        first, last = self.beats.searchsorted((stop - samples(5), stop))
        gains = np.maximum(self.gains[first:last], 0)
        return float((gains / (gains + 8)).sum()) / len(gains) if len(gains) else 0.0


NO_TRACK = Track(NO_BEATS, np.empty(0), np.empty(0), 0.0)


def mean_qrs(waves: Floats, beats: Indices) -> Floats:
    return centred(mean_piece(waves, beats - HALF, len(TAPER))) * TAPER


def guess(component: Floats) -> Indices:
    """The likeliest rhythm in a component's QRS energy, whatever the shape of its beats."""
    energy = qrs_energy(component[None], LOWEST_HZ, 1)[0]
    times = peaks(energy, 0, HALF)
    if len(times) < MIN_BEATS:
        return NO_BEATS
    gains = 4 * np.minimum(np.log(energy[times] / quantile(energy[times])), 1.5) - 1
    path, _ = best_path(times, gains, SHORTEST, LONGEST, STIFFNESS / 2, JUMP_COST, BREAK_COST)
    return times[path]


def follow(leads: Weighed, beats: Indices) -> Track:
    """Learn the fetal QRS from `beats`, and find the likeliest rhythm of that shape."""
    if len(beats) < MIN_BEATS:
        return NO_TRACK
    pieces = _pieces(leads, beats)
    if abs(offset := _off_centre(pieces)) > 1:
        beats = np.clip(beats + round(offset), 0, leads.white.shape[1] - 1)
        pieces = _pieces(leads, beats)
        offset = _off_centre(pieces)
    height, spread = _match(leads, beats, pieces)
    times = peaks(height, 0, HALF // 2)
    expected = spread[times] * max(quantile(height[beats] / spread[beats]), 0)
    # Both are capped, so that no single artefact can pay for a break in the rhythm.
    mean = np.minimum(expected, CLEAR)
    seen = np.minimum(np.minimum(height[times], expected + 1), 2 * CLEAR)
    gains = mean * (seen - mean / 2)
    path, score = best_path(times, gains, SHORTEST, LONGEST, STIFFNESS, JUMP_COST, BREAK_COST)
    if len(path) < MIN_BEATS:
        return NO_TRACK
    found = times[path]
    mean = np.minimum(expected[path], 2 * CLEAR)
    return Track(found, refine(height, found) + offset, mean * (seen[path] - mean / 2), score)


def _pieces(leads: Weighed, beats: Indices) -> Floats:
    """The leads around each beat. Loud and old ones count less."""
    pieces = cut(leads.white, beats - HALF, len(TAPER)) * TAPER
    power = np.einsum("bct,bct->b", pieces, pieces)
    weights = np.exp(beats / MEMORY) / np.maximum(power, quantile(power) + TINY)
    pieces *= (weights * (len(beats) / weights.sum()))[:, None, None]
    # A direction among the leads counts only as far as the mean beat in it is more than chance.
    total = pieces.sum(axis=0)
    powers, axes = eigen(total.dot(total.T))
    parts = axes @ pieces
    chance = np.einsum("bct,bct->c", parts, parts)
    return np.asarray(axes.T * np.maximum(1 - chance / (np.abs(powers) + TINY), 0.01) @ parts)


def _off_centre(pieces: Floats) -> float:
    """A shape that is learnt from its own matches would drift, unless it is tied to its peak."""
    mass = ((pieces.sum(axis=0) / len(pieces)) ** 2).sum(axis=0) ** 2
    return float(mass.dot(_LAGS) / (mass.sum() + TINY))


def _match(leads: Weighed, beats: Indices, pieces: Floats) -> tuple[Floats, Floats]:
    """The matched filter's output over its noise, and how high a beat would stand at each time."""
    shape = pieces.sum(axis=0) / len(pieces)
    gains = leads.precision.reshape(len(leads.precision), -1).dot(shape.dot(shape.T).ravel())
    profile = (shape**2).sum(axis=0, keepdims=True)
    trust = correlate(leads.trust[None], profile / (profile.sum() + TINY), HALF)
    spread = np.sqrt(scale(trust, gains[None]) + TINY)
    height = match_others(leads.weighted, beats - HALF, pieces) / spread
    # A noisy stretch is measured by itself, or all its peaks would pass for beats.
    usual = heard_size(height[0])
    excess = np.maximum(0.85 / (usual + TINY) * median_sizes(height.reshape(-1, HOP)), 1)[None]
    return scale(height, 1 / (1.48 * usual * excess + TINY))[0], scale(spread, 1 / excess)[0]
