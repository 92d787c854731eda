"""Follows the fetal rhythm through a window from which the mother has been removed."""

from typing import NamedTuple

import numpy as np

from dsp_ext.fetal.bispectrum import qrs_energy
from dsp_ext.fetal.grid import (
    HOP,
    NO_BEATS,
    TINY,
    Floats,
    Indices,
    Mask,
    quantile,
    refine,
    samples,
    taper,
)
from dsp_ext.fetal.loops import correlate, cut, match_others, peaks
from dsp_ext.fetal.noise import BLOCK, Weighed
from dsp_ext.fetal.path import best_path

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
        chance = np.clip(FADED * best, *CHANCE)
        steps = np.zeros(2 * len(self.gains))
        steps[::2], steps[1:-1:2] = (
            self.gains - chance,
            -BREAK_COST * (np.diff(self.beats) > LONGEST),
        )
        total = np.concatenate([[0], np.cumsum(steps)])
        # The best sum of gains that ends at each beat, and the best that begins there.
        before = total[1::2] - np.minimum.accumulate(total)[:-1:2]
        after = np.maximum.accumulate(total[::-1])[-2::-2] - total[:-1:2]
        sure = (np.minimum(before, after) > 0) & (np.maximum(before, after) > BREAK_COST)
        sure &= self.gains > ABSENT
        company = np.abs(self.beats[:, None] - self.beats[sure]) <= 2 * LONGEST
        return np.asarray(sure & (company.sum(axis=1) >= 3))

    def steps(self) -> Floats:
        """From each interval to the next, the absolute logarithm of their ratio."""
        return np.abs(np.diff(np.log(np.diff(self.exact))))

    def sure_jumps(self) -> int:
        """Those between beats that noise cannot have made, unless a missed beat explains them."""
        clear = self.gains > CHANCE[1]
        steps = self.steps()[clear[:-2] & clear[1:-1] & clear[2:]]
        return int(np.count_nonzero((steps > JUMP) & (np.abs(steps - np.log(2)) > JUMP / 2)))

    def quality(self, stop: int) -> float:
        """From 0 to 1, by the 5 s before sample `stop`. Beats of four deviations give 0.5."""
        gains = self.gains[(self.beats >= stop - samples(5)) & (self.beats < stop)].clip(min=0)
        return float(np.mean(gains / (gains + 8))) if len(gains) else 0.0


NO_TRACK = Track(NO_BEATS, np.empty(0), np.empty(0), 0.0)


def mean_qrs(waves: Floats, beats: Indices) -> Floats:
    shape = cut(waves, beats - HALF, len(TAPER)).mean(axis=0)
    return np.asarray((shape - shape.mean(axis=1, keepdims=True)) * TAPER)


def guess(component: Floats) -> Indices:
    """The likeliest rhythm in a component's QRS energy, whatever the shape of its beats."""
    energy = qrs_energy(component[None], LOWEST_HZ, 1)[0]
    times = peaks(energy, 0, HALF)
    if len(times) < MIN_BEATS:
        return NO_BEATS
    gains = 4 * np.log(energy[times] / quantile(energy[times])).clip(max=1.5) - 1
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
    expected = spread * max(float(quantile(height[beats] / spread[beats])), 0)
    times = peaks(height, 0, HALF // 2)
    # Both are capped, so that no single artefact can pay for a break in the rhythm.
    mean = np.minimum(expected[times], CLEAR)
    seen = np.minimum(height[times], expected[times] + 1).clip(max=2 * CLEAR)
    gains = mean * (seen - mean / 2)
    path, score = best_path(times, gains, SHORTEST, LONGEST, STIFFNESS, JUMP_COST, BREAK_COST)
    if len(path) < MIN_BEATS:
        return NO_TRACK
    found = times[path]
    mean = np.minimum(expected[found], 2 * CLEAR)
    return Track(found, refine(height, found) + offset, mean * (seen[path] - mean / 2), score)


def _pieces(leads: Weighed, beats: Indices) -> Floats:
    """The leads around each beat. Loud and old ones count less."""
    pieces = cut(leads.white, beats - HALF, len(TAPER)) * TAPER
    power = np.einsum("bct,bct->b", pieces, pieces)
    weights = np.exp(beats / MEMORY) / np.maximum(power, quantile(power) + TINY)
    pieces *= (weights / weights.mean())[:, None, None]
    # A direction among the leads counts only as far as the mean beat in it is more than chance.
    shape = pieces.mean(axis=0)
    powers, axes = np.linalg.eigh(shape @ shape.T)
    parts = axes.T @ pieces
    chance = np.einsum("bct,bct->c", parts, parts) / len(beats) ** 2
    return np.asarray(axes * np.maximum(1 - chance / (np.abs(powers) + TINY), 0.01) @ parts)


def _off_centre(pieces: Floats) -> float:
    """A shape that is learnt from its own matches would drift, unless it is tied to its peak."""
    mass = np.sum(pieces.mean(axis=0) ** 2, axis=0) ** 2
    return float(mass @ np.arange(-HALF, HALF + 1) / (mass.sum() + TINY))


def _match(leads: Weighed, beats: Indices, pieces: Floats) -> tuple[Floats, Floats]:
    """The matched filter's output over its noise, and how high a beat would stand at each time."""
    shape = pieces.mean(axis=0)
    gain = np.repeat(np.einsum("bcd,cd->b", leads.precision, shape @ shape.T), BLOCK)
    profile = np.sum(shape**2, axis=0, keepdims=True)
    gain *= correlate(leads.trust[None], profile / (profile.sum() + TINY), HALF)[0]
    spread = np.sqrt(gain + TINY)
    height = match_others(leads.weighted, beats - HALF, pieces) / spread
    if (heard := gain > 0).any():
        # A noisy stretch is measured by itself, or all its peaks would pass for beats.
        usual = quantile(np.abs(height[heard]))
        local = np.repeat(quantile(np.abs(height).reshape(-1, HOP)), HOP)
        excess = np.maximum(0.85 * local / (usual + TINY), 1)
        height /= 1.48 * usual * excess + TINY
        spread /= excess
    return height * heard, spread
