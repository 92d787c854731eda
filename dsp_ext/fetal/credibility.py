"""Tells a fetus from what the mother's heart and noise leave behind."""

import numpy as np

from dsp_ext.fetal.grid import (
    HOP,
    RATE_HZ,
    TINY,
    Floats,
    Indices,
    energy,
    mean_frequency_hz,
    samples,
)
from dsp_ext.fetal.loops import quantile
from dsp_ext.fetal.path import count_near, locked_sum
from dsp_ext.fetal.rate import usual_interval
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


class Scene:
    """What each track of one window is held against."""

    def __init__(self, waves: Floats, rest: Floats, maternal: Indices, believed: Indices) -> None:
        self.rest = rest
        self.maternal = maternal
        self.believed = believed
        """The beats of the last credible track."""
        qrs = mean_qrs(waves, maternal)
        self.maternal_energy, self.maternal_hz = energy(qrs), mean_frequency_hz(qrs)
        self.maternal_interval = usual_interval(maternal)


class Verdict:
    """What one track is."""

    def __init__(self, scene: Scene, track: Track) -> None:
        self._scene = scene
        self._track = track
        self._recent = track.since(scene.rest.shape[1] - RECENT)
        self._is_another_heart = self._looks_fetal = False
        if len(track.beats) < MIN_BEATS:
            return
        qrs = mean_qrs(scene.rest, track.beats)
        self._qrs_hz = mean_frequency_hz(qrs)
        self._pace = usual_interval(track.beats) / scene.maternal_interval
        self._is_usual = _is_usual(track.beats)
        self._is_known = self._was_believed(track)
        self._is_rival = energy(qrs) > RIVAL**2 * scene.maternal_energy
        # Of two hearts of a size, the slower and wider one is the adult's.
        self._is_elder = self._pace > 1 and self._is_rival and self._qrs_hz < scene.maternal_hz
        self._is_another_heart = self._keeps_its_own_time()
        is_narrow = (WIDEST_HZ if self._is_usual else QRS_HZ[0]) < self._qrs_hz < QRS_HZ[1]
        self._looks_fetal = self._is_another_heart and not self._is_elder and is_narrow

    def is_fetus(self) -> bool:
        return self._looks_fetal and self._convinces()

    def is_mother(self) -> bool:
        """Whether a large fetus has been taken for the mother, and this track is really hers."""
        return (
            self._is_another_heart
            and self._is_elder
            and _is_usual(self._scene.maternal)
            and self._scene.maternal_hz > QRS_HZ[0]
            and self._track.score > UNUSUAL_PER_BEAT * len(self._track.beats)
            and self._convinces()
        )

    def is_in_step(self) -> bool:
        """Whether a clear and narrow QRS keeps the mother's rate, apart from her own QRS."""
        beats = self._track.beats
        return bool(
            len(beats) >= MIN_BEATS
            and self._track.score > UNUSUAL_PER_BEAT * len(beats)
            and abs(self._pace - 1) < 0.04
            and 2 * np.count_nonzero(count_near(beats, self._scene.maternal, HALF)) <= len(beats)
            and QRS_HZ[0] < self._qrs_hz < QRS_HZ[1]
        )

    def worth(self) -> float:
        """The score, reduced if the track has lately faded or cannot be a fetus."""
        score, recent = self._track.score, float(np.minimum(self._recent.gains, 40).sum())
        value = max(min(score, 8 * recent), SLIGHT * score)
        return value if self._looks_fetal else SLIGHT * value

    def _convinces(self) -> bool:
        """Whether the rhythm is too strong for chance, and either steady or clear beat by beat."""
        track = self._track
        jumps = np.count_nonzero(track.steps() > JUMP) / (len(track.beats) - 2)
        per_beat = track.score / len(track.beats)
        gain = quantile(track.gains, 0.25) if self._is_usual else 0.0
        if self._is_known:
            orderly = bool(jumps < KNOWN_JUMPS or gain > KNOWN_GAIN)
            return track.score > KNOWN_SCORE and per_beat > KNOWN_PER_BEAT and orderly
        needed = WIDE_PER_BEAT if self._qrs_hz < WIDE_HZ else NEW_PER_BEAT
        if not self._is_usual:
            needed = UNUSUAL_PER_BEAT
        orderly = bool(jumps < NEW_JUMPS or gain > NEW_GAIN)
        return track.score > NEW_SCORE and per_beat > needed and orderly

    def _was_believed(self, track: Track) -> bool:
        alike = np.count_nonzero(count_near(track.beats, self._scene.believed, LOCK))
        return bool(2 * alike > len(track.beats))

    def _keeps_its_own_time(self) -> bool:
        # At twice her rate, half is all that one lag can hold.
        most = KNOWN_SHARE if 1.5 * self._pace > 1 and self._is_known else NEW_SHARE
        if self._locked_share(self._track) > most:
            return False
        # Good old beats must not vouch for new ones that are the mother's.
        if not self._was_believed(self._recent) and self._locked_share(self._recent) > KNOWN_SHARE:
            return False
        return not self._is_rival or self._stand_in_share() <= most

    def _locked_share(self, track: Track) -> float:
        """The largest share of the evidence at one lag before or after the mother's beats."""
        evidence = np.maximum(track.gains, 0)
        locked = locked_sum(track.beats, evidence, self._scene.maternal, LOCK)
        return locked / (float(evidence.sum()) + TINY)

    def _stand_in_share(self) -> float:
        """The share where her beats are missing: these may be her own, in another shape."""
        scene, evidence = self._scene, np.maximum(self._track.gains, 0)
        edges = np.concatenate([[0], scene.maternal, [scene.rest.shape[1]]])
        gaps = (edges[1:] - edges[:-1])[scene.maternal.searchsorted(self._track.beats)]
        return float(evidence.dot(gaps > 1.5 * scene.maternal_interval) / (evidence.sum() + TINY))


def _is_usual(beats: Indices) -> bool:
    # Intervals are taken in pairs, so that an early beat and its pause even out.
    return USUAL_BPM[0] < 120 * RATE_HZ / usual_interval(beats, 2) < USUAL_BPM[1]
