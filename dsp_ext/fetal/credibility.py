"""Tells a fetus from what the mother's heart and noise leave behind."""

import numpy as np

from dsp_ext.fetal.grid import (
    HOP,
    RATE_HZ,
    TINY,
    Floats,
    Indices,
    Mask,
    mean_frequency_hz,
    quantile,
    samples,
)
from dsp_ext.fetal.tracking import HALF, JUMP, Track, mean_qrs

QRS_HZ = (19.0, 40.0)
"""A fetal QRS's mean frequency. Below lie P, T and ectopic waves, and above spikes and hum."""
WIDEST_HZ = 17.0
"""Allowed at a usual rate, at which an adult's P waves seldom keep their own time."""
USUAL_BPM = (105, 200)
MIN_BEATS = 10
LOCK = samples(0.012)
RIVAL = 0.2
"""A QRS of this size beside the mother's could be an adult's."""
RECENT = 4 * HOP
SLIGHT = 1e-3

# What it takes to believe a new rhythm, and to go on believing it. Noise alone scores up to 100.
NEW_SCORE, KNOWN_SCORE = 120.0, 60.0
NEW_PER_BEAT, KNOWN_PER_BEAT, UNUSUAL_PER_BEAT = 3.5, 1.5, 15.0
WIDE_HZ, WIDE_PER_BEAT = 24.0, 6.0
"""Faint artefacts that repeat are mostly wider than this, so such a QRS must be clearer."""
NEW_JUMPS, KNOWN_JUMPS = 0.15, 0.5
NEW_GAIN, KNOWN_GAIN = 12.0, 7.0
"""With more jumps, three beats in four must gain this much, which no peak of noise does."""
NEW_SHARE, KNOWN_SHARE = 0.4, 0.7


class Judge:
    """Weighs the tracks of one window. `believed` holds the beats of the last credible one."""

    def __init__(self, waves: Floats, rest: Floats, maternal: Indices, believed: Indices) -> None:
        self._rest = rest
        self._maternal = maternal
        self._believed = believed
        self._maternal_qrs = mean_qrs(waves, maternal)
        self._maternal_hz = mean_frequency_hz(self._maternal_qrs)

    def is_fetus(self, track: Track) -> bool:
        return self._looks_fetal(track) and self._convinces(track)

    def is_mother(self, track: Track) -> bool:
        """Whether a large fetus has been taken for the mother, and this track is really hers."""
        return (
            _is_usual(self._maternal)
            and self._maternal_hz > QRS_HZ[0]
            and self._is_another_heart(track)
            and self._is_elder(track)
            and track.score > UNUSUAL_PER_BEAT * len(track.beats)
            and self._convinces(track)
        )

    def is_in_step(self, track: Track) -> bool:
        """Whether a clear and narrow QRS keeps the mother's rate, apart from her own QRS."""
        return bool(
            len(track.beats) >= MIN_BEATS
            and track.score > UNUSUAL_PER_BEAT * len(track.beats)
            and abs(_interval(track.beats) / _interval(self._maternal) - 1) < 0.04
            and quantile(np.abs(track.beats[:, None] - self._maternal).min(axis=1)) > HALF
            and QRS_HZ[0] < self._qrs_hz(track) < QRS_HZ[1]
        )

    def worth(self, track: Track) -> float:
        """The score, reduced if the track has lately faded or cannot be a fetus."""
        recent = track.since(self._rest.shape[1] - RECENT).gains.clip(max=40).sum()
        value = max(min(track.score, 8 * float(recent)), SLIGHT * track.score)
        return value if self._looks_fetal(track) else SLIGHT * value

    def _looks_fetal(self, track: Track) -> bool:
        if not self._is_another_heart(track) or self._is_elder(track):
            return False
        lowest_hz = WIDEST_HZ if _is_usual(track.beats) else QRS_HZ[0]
        return lowest_hz < self._qrs_hz(track) < QRS_HZ[1]

    def _convinces(self, track: Track) -> bool:
        """Whether the rhythm is too strong for chance, and either steady or clear beat by beat."""
        jumps = float(np.mean(track.steps() > JUMP))
        per_beat = track.score / len(track.beats)
        gain = float(quantile(track.gains, 0.25)) if _is_usual(track.beats) else 0.0
        if self._is_known(track):
            orderly = jumps < KNOWN_JUMPS or gain > KNOWN_GAIN
            return track.score > KNOWN_SCORE and per_beat > KNOWN_PER_BEAT and orderly
        needed = WIDE_PER_BEAT if self._qrs_hz(track) < WIDE_HZ else NEW_PER_BEAT
        if not _is_usual(track.beats):
            needed = UNUSUAL_PER_BEAT
        orderly = jumps < NEW_JUMPS or gain > NEW_GAIN
        return track.score > NEW_SCORE and per_beat > needed and orderly

    def _qrs_hz(self, track: Track) -> float:
        return mean_frequency_hz(mean_qrs(self._rest, track.beats))

    def _is_known(self, track: Track) -> bool:
        return bool((np.abs(track.beats[:, None] - self._believed) <= LOCK).any(1).mean() > 0.5)

    def _is_another_heart(self, track: Track) -> bool:
        if len(track.beats) < MIN_BEATS:
            return False
        # At twice her rate, half is all that one lag can hold.
        single = 1.5 * _interval(track.beats) > _interval(self._maternal)
        most = KNOWN_SHARE if single and self._is_known(track) else NEW_SHARE
        if self._locked_share(track) > most:
            return False
        # Good old beats must not vouch for new ones that are the mother's.
        recent = track.since(self._rest.shape[1] - RECENT)
        if (
            len(recent.beats)
            and not self._is_known(recent)
            and self._locked_share(recent) > KNOWN_SHARE
        ):
            return False
        return not self._is_rival(track) or self._stand_in_share(track) <= most

    def _is_rival(self, track: Track) -> bool:
        size = np.linalg.norm(mean_qrs(self._rest, track.beats))
        return bool(size > RIVAL * np.linalg.norm(self._maternal_qrs))

    def _is_elder(self, track: Track) -> bool:
        """Of two hearts of a size, the slower and wider one is the adult's."""
        return (
            _interval(track.beats) > _interval(self._maternal)
            and self._is_rival(track)
            and self._qrs_hz(track) < self._maternal_hz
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
        return _share(track, gaps > 1.5 * _interval(self._maternal))


def _interval(beats: Indices) -> float:
    return float(quantile(np.diff(beats).astype(np.float64)))


def _is_usual(beats: Indices) -> bool:
    # Intervals are taken in pairs, so that an early beat and its pause even out.
    return bool(
        USUAL_BPM[0] < 120 * RATE_HZ / quantile(beats[2:] - beats[:-2] + 0.0) < USUAL_BPM[1]
    )


def _share(track: Track, groups: Mask) -> float:
    evidence = track.gains.clip(min=0)
    return float(np.max(groups @ evidence) / (evidence.sum() + TINY))
