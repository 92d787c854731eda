"""Turns the network's odds into beats, silences, ventricular runs and fibrillation.

The constants were chosen on Challenge 2015, CUDB, VFDB and MIT-BIH, less the fold set aside.
"""

import math
from collections import deque
from itertools import islice
from typing import NamedTuple

import numpy as np

from dsp_ext.arrays.rows import joined
from dsp_ext.ecg.history import Rows
from dsp_ext.ecg.rhythm import network

FRAME_S, FRAME_ROWS = network.FRAME_S, network.FRAME_ROWS
BEAT, RUN, FIBRILLATION = network.BEAT, network.RUN, network.FIBRILLATION
SUREST_ODDS = 20.0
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
        self._network = network.Network(channels)
        self._waiting = [np.empty((0, channels))]
        self._waiting_rows = 0
        self._blind = deque([True] * network.DELAY_FRAMES)
        self._frame = -network.DELAY_FRAMES
        self._before = self._middle = 0.0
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
        if len(self._waves) < count:
            return -math.inf
        return sum(islice(reversed(self._waves), count)) / count

    def append(self, wave: Rows) -> None:
        self._waiting.append(wave)
        self._waiting_rows += len(wave)

    def distrust(self, until_s: float) -> None:
        """The leads were off, flat or clipped, so silence up to then says nothing."""
        self._doubted_s, self._unseen_s = max(self._doubted_s, until_s), 0.0

    def read(self) -> tuple[list[CountedBeat], list[Run]]:
        """The new beats, and each run that has ended or goes on."""
        rows = joined(self._waiting)
        self._waiting_rows = len(rows) % FRAME_ROWS
        self._waiting = [rows[len(rows) - self._waiting_rows :]]
        if len(rows) < FRAME_ROWS:
            return [], []
        beats, runs = [], []
        for odds, unknown_share in self._network.process(rows):
            self._frame += 1
            self.position_s = self._frame * FRAME_S
            self._blind.append(unknown_share > BLIND_SHARE)
            beat_odds = run_odds = -SUREST_ODDS
            if not self._blind.popleft():
                self._note_holes()
                self._waves.append(_limited(odds[FIBRILLATION]))
                beat_odds, run_odds = _limited(odds[BEAT]), _limited(odds[RUN])
            chance = 1 / (1 + math.exp(-beat_odds))
            total = self._before + self._middle + chance
            if beat := self._count(chance, run_odds):
                beats.append(beat)
                chance -= max(total - 1, 0)  # No beat counts for more than one.
            if run_odds >= RUN_ODDS:
                self._follow_run(chance, run_odds)
            elif self._run:
                runs.append(self._run)
                self._run = None
                self._run_frames.clear()
        return beats, [*runs, self._run] if self._run else runs

    def _note_holes(self) -> None:
        hole_s = self.position_s - self.known_s - FRAME_S
        if hole_s > FRAME_S / 2:
            self._unseen_s += hole_s
        if hole_s > LONGEST_HOLE_S:
            self.distrust(self.position_s)
            self._waves.clear()
        self.known_s = self.position_s

    def _count(self, after: float, run_odds: float) -> CountedBeat | None:
        """The network shares a beat among two or three frames."""
        before, middle = self._before, self._middle
        self._before, self._middle = middle, after
        total, beat = before + middle + after, None
        position_s = self.position_s - 1.5 * FRAME_S
        if before <= middle > after and total >= LIKELY:
            position_s += FRAME_S * (after - before) / total
            clear = self._beat_s > self._doubted_s and not self._unseen_s
            interval_s = position_s - self._beat_s if clear else None
            beat = CountedBeat(position_s, interval_s, total >= SURE and run_odds < 0)
            self._beat_s = position_s
            self._before = self._middle = self._unseen_s = 0.0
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

    def _follow_run(self, chance: float, odds: float) -> None:
        frames, run = self._run_frames, self._run
        frames.append((chance, odds))
        chances, all_odds = zip(*frames, strict=True)
        missing = max(RUN_FRAMES - len(frames), 0)
        mean_odds = (sum(all_odds[-RUN_FRAMES:]) + missing * RUN_ODDS) / RUN_FRAMES
        self._run = Run(
            run.start_s if run else self.position_s - FRAME_S,
            self.position_s,
            chance + (run.beats if run else self._before),
            60 * sum(chances) / len(chances) / FRAME_S,
            max(mean_odds, run.odds) if run else mean_odds,
        )


def _limited(odds: float) -> float:
    return min(max(odds, -SUREST_ODDS), SUREST_ODDS)
