"""Tells a fetus from what the mother's heart and noise leave behind."""

import numpy as np

from dsp_ext.fetal.grid import (
    HOP,
    NO_BEATS,
    RATE_HZ,
    TINY,
    Floats,
    Indices,
    Mask,
    mean_frequency_hz,
    quantile,
    samples,
)
from dsp_ext.fetal.tracking import HALF, LONGEST, TAPER, Track
from dsp_ext.kernels.fetal_waves import cut

QRS_HZ = (19.0, 40.0)
"""A fetal QRS's mean frequency. Below lie P, T and ectopic waves, and above spikes and hum."""
LOCK = samples(0.012)
MAX_SHARE = 0.4
RIVAL = 0.2
"""A QRS of this size beside the mother's could be an adult's."""
RECENT = 4 * HOP
SLIGHT = 1e-3
MIN_BEATS = 10
USUAL_BPM = (100, 200)

# What it takes to believe a new rhythm, and to go on believing it. Noise alone scores about 100.
NEW_SCORE, KNOWN_SCORE = 130.0, 60.0
NEW_PER_BEAT, KNOWN_PER_BEAT = 3.5, 1.5
NEW_JUMPS, KNOWN_JUMPS = 0.15, 0.5
UNUSUAL_PER_BEAT = 15.0

ABSENT = -12.0
SUPPORT = 0.0
PAUSE = -15


def mean_qrs(waves: Floats, beats: Indices) -> Floats:
    shape = cut(waves, beats - HALF, len(TAPER)).mean(axis=0)
    return np.asarray((shape - shape.mean(axis=1, keepdims=True)) * TAPER)


class Judge:
    """Weighs tracks against the mother of one window."""

    def __init__(self, waves: Floats, rest: Floats, maternal: Indices) -> None:
        self._rest = rest
        self._maternal = maternal
        self._maternal_qrs = mean_qrs(waves, maternal)
        self._interval = quantile(np.diff(maternal))

    def looks_fetal(self, track: Track) -> bool:
        """Whether the beats have the shape of a fetal QRS, and keep their own time."""
        if not self._is_another_heart(track):
            return False
        qrs = mean_qrs(self._rest, track.beats)
        return bool(QRS_HZ[0] < mean_frequency_hz(qrs) < QRS_HZ[1]) and not self._is_elder(track)

    def is_mother(self, track: Track) -> bool:
        """Whether a large fetus has been taken for the mother, and this track is really hers."""
        return bool(
            60 * RATE_HZ / self._interval > USUAL_BPM[0]
            and mean_frequency_hz(self._maternal_qrs) > QRS_HZ[0]
            and self._is_another_heart(track)
            and self._is_elder(track)
            and track.score > UNUSUAL_PER_BEAT * len(track.beats)
            and convinces(track, NO_BEATS)
        )

    def worth(self, track: Track) -> float:
        """The score, reduced if the track has lately faded or cannot be a fetus."""
        recent = track.gains[track.beats > self._rest.shape[1] - RECENT].clip(max=40).sum()
        value = max(min(track.score, 8 * float(recent)), SLIGHT * track.score)
        return value if self.looks_fetal(track) else SLIGHT * value

    def _is_another_heart(self, track: Track) -> bool:
        if len(track.beats) < MIN_BEATS or self._locked_share(track) > MAX_SHARE:
            return False
        return not self._is_rival(track) or self._stand_in_share(track) <= MAX_SHARE

    def _is_rival(self, track: Track) -> bool:
        size = np.linalg.norm(mean_qrs(self._rest, track.beats))
        return bool(size > RIVAL * np.linalg.norm(self._maternal_qrs))

    def _is_elder(self, track: Track) -> bool:
        """Of two hearts of a size, the slower and wider one is the adult's."""
        return bool(
            quantile(np.diff(track.beats)) > self._interval
            and self._is_rival(track)
            and mean_frequency_hz(mean_qrs(self._rest, track.beats))
            < mean_frequency_hz(self._maternal_qrs)
        )

    def _locked_share(self, track: Track) -> float:
        """The largest share of the evidence at one lag before or after the mother's beats."""
        maternal = self._maternal
        following = np.searchsorted(maternal, track.beats).clip(1, len(maternal) - 1)
        lags = track.beats - maternal[np.stack([following - 1, following])]
        return _share(track, np.abs(lags[:, :, None] - lags[:, None, :]) <= LOCK)

    def _stand_in_share(self, track: Track) -> float:
        """The share where her beats are missing: these may be her own, in another shape."""
        edges = np.concatenate([[0], self._maternal, [self._rest.shape[1]]])
        gaps = np.diff(edges)[np.searchsorted(self._maternal, track.beats)]
        return _share(track, gaps > 1.5 * self._interval)


def _share(track: Track, groups: Mask) -> float:
    evidence = track.gains.clip(min=0)
    return float(np.max(groups @ evidence) / (evidence.sum() + TINY))


def convinces(track: Track, believed: Indices) -> bool:
    """Whether the rhythm is too strong and steady for chance. `believed` is the last that was."""
    intervals = np.diff(track.exact)
    jumps = np.mean(np.abs(np.diff(np.log(intervals))) > 0.1)
    per_beat = track.score / len(track.beats)
    shared = (np.abs(track.beats[:, None] - believed) <= LOCK).any(axis=1).mean()
    if shared > 0.5:
        return bool(track.score > KNOWN_SCORE and per_beat > KNOWN_PER_BEAT and jumps < KNOWN_JUMPS)
    usual = USUAL_BPM[0] < 60 * RATE_HZ / quantile(intervals) < USUAL_BPM[1]
    needed = NEW_PER_BEAT if usual else UNUSUAL_PER_BEAT
    return bool(track.score > NEW_SCORE and per_beat > needed and jumps < NEW_JUMPS)


def supported(track: Track) -> Mask:
    """The beats that the rhythm did not merely fill in, beyond the signal's end or in a pause."""
    # The best sum of gains that ends at a beat, and that begins there. A pause has a price.
    steps = np.zeros(2 * len(track.gains))
    steps[::2], steps[1:-1:2] = track.gains, PAUSE * (np.diff(track.beats) > LONGEST)
    total = np.concatenate([[0], np.cumsum(steps)])
    before = total[1::2] - np.minimum.accumulate(total)[:-1:2]
    after = np.maximum.accumulate(total[::-1])[-2::-2] - total[:-1:2]
    return np.asarray(
        (track.gains > ABSENT)
        & (np.minimum(before, after) > SUPPORT)
        & (np.maximum(before, after) > -PAUSE)
    )


def quality(track: Track, stop: int) -> float:
    """From 0 to 1, by the beats of the 5 s before sample `stop`. It is 0.5 at 4 deviations."""
    gains = track.gains[(track.beats >= stop - samples(5)) & (track.beats < stop)].clip(min=0)
    return float(np.mean(gains / (gains + 8))) if len(gains) else 0.0
