"""Turns the network's odds into beats, silences, ventricular runs and fibrillation.

The constants were chosen on Challenge 2015, CUDB, VFDB and MIT-BIH, less the fold set aside.
"""

import math
from collections import deque
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dsp_ext.ecg.rhythm.network import (
    BEAT,
    DELAY_FRAMES,
    FIBRILLATION,
    FRAME_ROWS,
    FRAME_S,
    RUN,
    Floats,
    Network,
)

LIKELY, SURE = 0.45, 0.8
"""A beat's probability."""
DOUBT_LEAK = 0.3 * FRAME_S
MOST_DOUBT = 0.7
"""Probability that belongs to no beat gathers as doubt and leaks away. Noise fills it within a
second; P waves and the faint noise of a still heart do not."""
BLIND_SHARE = 0.5
LONGEST_HOLE_S = 1.2
"""A silence goes on across a shorter hole, which does not count towards it."""
RUN_ODDS = -1.8
RUN_FRAMES = 24
"""A run is as convincing as its best 1.5 s."""
RECENT_FRAMES = 64
BEHIND_ROWS = 24 * FRAME_ROWS


class CountedBeat(NamedTuple):
    position_s: float
    interval_s: float | None
    """None unless nothing since the beat before could hide another."""
    usual: bool
    """It is sure, and in no ventricular run."""


class Run(NamedTuple):
    start_s: float
    stop_s: float
    beats: float
    """The sum of their probabilities, since waves that merge have no sure peaks."""
    rate_bpm: float
    """Over its last 4 s at most."""
    odds: float
    """Log odds."""


class RhythmReader:
    """Takes mV at `network.RATE_HZ`. It has read them up to `position_s`, a second behind."""

    def __init__(self, channels: int) -> None:
        self.position_s = self.sure_s = self.known_s = self._beat_s = 0.0
        """`known_s` is that of the last sample read, and `sure_s` that of the last sure beat
        that followed another: a lone one can be noise."""
        self._network = Network(channels)
        self._waiting = [np.empty((0, channels))]
        self._waiting_rows = 0
        self._blind = deque([True] * DELAY_FRAMES)
        self._frame = -DELAY_FRAMES
        self._chances = (0.0, 0.0)
        self._was_sure = False
        self._doubt = self._doubted_s = self._unseen_s = 0.0
        self._waves: deque[float] = deque(maxlen=RECENT_FRAMES)
        self._run: Run | None = None
        self._run_frames: deque[tuple[float, float]] = deque(maxlen=RECENT_FRAMES)

    @property
    def is_behind(self) -> bool:
        """More has come than between two readings, as when unknown rows end a recording."""
        return self._waiting_rows > BEHIND_ROWS

    @property
    def silent_s(self) -> float:
        """For how long there has been neither a beat nor anything that could hide one."""
        return max(self.known_s - max(self._beat_s, self._doubted_s) - self._unseen_s, 0.0)

    def fibrillation_odds(self, span_s: float) -> float:
        """The mean log odds over the last samples read, up to 4 s of them."""
        count = round(span_s / FRAME_S)
        return fmean([*self._waves][-count:]) if len(self._waves) >= count else -math.inf

    def append(self, wave: Floats) -> None:
        self._waiting.append(wave)
        self._waiting_rows += len(wave)

    def distrust(self, until_s: float) -> None:
        """The leads were off, flat or clipped, so silence up to then says nothing."""
        self._doubted_s, self._unseen_s = max(self._doubted_s, until_s), 0.0

    def read(self) -> tuple[list[CountedBeat], list[Run]]:
        """The new beats, and each run that has ended or goes on."""
        rows = np.concatenate(self._waiting)
        self._waiting_rows = len(rows) % FRAME_ROWS
        whole = len(rows) - self._waiting_rows
        self._waiting = [rows[whole:]]
        if not whole:
            return [], []
        unknown = np.isnan(rows[:whole]).all(axis=1).reshape(-1, FRAME_ROWS)
        self._blind += (unknown.mean(axis=1) > BLIND_SHARE).tolist()
        beats, runs = [], []
        for odds in self._network.process(rows[:whole]).clip(-20, 20).tolist():
            self._frame += 1
            self.position_s = self._frame * FRAME_S
            if self._blind.popleft():
                odds = [-20.0] * len(odds)
            else:
                hole_s = self.position_s - self.known_s - FRAME_S
                if hole_s > FRAME_S / 2:
                    self._unseen_s += hole_s
                if hole_s > LONGEST_HOLE_S:
                    self.distrust(self.position_s)
                    self._waves.clear()
                self.known_s = self.position_s
                self._waves.append(odds[FIBRILLATION])
            chance = 1 / (1 + math.exp(-odds[BEAT]))
            total = sum(self._chances) + chance
            if beat := self._count(chance, odds[RUN]):
                beats.append(beat)
                chance -= max(total - 1, 0)  # No beat counts for more than one.
            if ended := self._follow_run(chance, odds[RUN]):
                runs.append(ended)
        return beats, [*runs, self._run] if self._run else runs

    def _count(self, after: float, run_odds: float) -> CountedBeat | None:
        """The network shares a beat among two or three frames."""
        before, middle = self._chances
        self._chances = middle, after
        total, beat = before + middle + after, None
        position_s = self.position_s - 1.5 * FRAME_S
        if before <= middle > after and total >= LIKELY:
            position_s += FRAME_S * (after - before) / total
            clear = self._beat_s > self._doubted_s and not self._unseen_s
            interval_s = position_s - self._beat_s if clear else None
            beat = CountedBeat(position_s, interval_s, total >= SURE and run_odds < 0)
            self._beat_s, self._chances, self._unseen_s = position_s, (0.0, 0.0), 0.0
            self._doubt = max(self._doubt, SURE - total)
            if total >= SURE and self._was_sure and clear:
                self.sure_s = position_s
            self._was_sure = total >= SURE
        else:
            self._doubt = max(self._doubt + before - DOUBT_LEAK, 0.0)
            if self._doubt > MOST_DOUBT:
                self._doubt = MOST_DOUBT
                self.distrust(position_s)
        return beat

    def _follow_run(self, chance: float, odds: float) -> Run | None:
        """Return a run that has just ended."""
        frames, run = self._run_frames, self._run
        if odds < RUN_ODDS:
            self._run = None
            frames.clear()
            return run
        frames.append((chance, odds))
        chances, all_odds = zip(*frames, strict=True)
        missing = max(RUN_FRAMES - len(frames), 0)
        mean_odds = (sum(all_odds[-RUN_FRAMES:]) + missing * RUN_ODDS) / RUN_FRAMES
        self._run = Run(
            run.start_s if run else self.position_s - FRAME_S,
            self.position_s,
            chance + (run.beats if run else self._chances[0]),
            60 * fmean(chances) / FRAME_S,
            max(mean_odds, run.odds) if run else mean_odds,
        )
        return None
