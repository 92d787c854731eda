"""Restoration of a stream, in overlapping blocks of which only the sound part is kept."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from dsp_ext.conditioning.sections import Complexes, Floats
from dsp_ext.methods.blocks import Blocks
from dsp_ext.methods.restoration.corrector import Corrector
from dsp_ext.methods.restoration.edges import WINDOWS, filter_block, rank_windows

HOP_S = 0.3
TOLERANCE = 2.0**-11
"""One step of a 12-bit converter, for a probe that fills its range."""
PROBE_TONES = 4
SHARES = (1 / 8, 1 / 2, 3 / 4)
"""The blocks that are tried, as parts of one that holds the whole impulse response."""
LEVEL_S = 1.0


class Plan(NamedTuple):
    window: Floats
    gain: Complexes
    hop: int
    """The rows kept of each block."""
    after: int
    """The rows dropped after those."""


@lru_cache(maxsize=16)
def choose_plan(corrector: Corrector) -> Plan:
    """The shortest block that keeps a hop within the look-ahead, with its best window.

    The edge criterion judges them on tones from the low edge up, against an endless block.
    """
    taps, ahead, rate_hz = corrector.taps(), corrector.ahead, corrector.rate_hz
    hop = math.ceil(HOP_S * rate_hz)
    turns = np.geomspace(corrector.low_hz / rate_hz, 0.4, PROBE_TONES)
    longest = len(taps) + hop
    tones = np.exp(2j * np.pi * np.outer(np.arange(longest), turns))
    exact = taps @ tones[: len(taps)].conj() * tones[ahead]
    scale = np.maximum(abs(exact), 1)

    def gain_for(size: int) -> Complexes:
        return np.fft.rfft(np.bincount((np.arange(len(taps)) - ahead) % size, taps, size))

    for share in SHARES:
        size = next_fast_len(math.ceil(share * longest), real=True)
        gain, probe = gain_for(size), tones[:size] / scale
        for zone, name in rank_windows(probe.real, (probe * exact).real, gain, TOLERANCE):
            if zone.trailing <= ahead and zone.leading + hop + ahead <= size:
                return Plan(WINDOWS[name](size), gain, hop, ahead)
    # A block that holds all the taps is exact without a window.
    size = next_fast_len(longest, real=True)
    return Plan(np.ones(size), gain_for(size), hop, ahead)


class Restorer:
    """Output row k stands for input row k, and comes at most the look-ahead and a hop later.

    Unknown samples stay NaN; for the filter, the channel's recent level stands in for them.
    """

    def __init__(self, corrector: Corrector, channels: int) -> None:
        self._plan = plan = choose_plan(corrector)
        self._blocks = Blocks(channels, 0, plan.hop, plan.after)
        self._past = np.zeros((len(plan.window) - plan.hop - plan.after, channels))
        self._level_rows = math.ceil(LEVEL_S * corrector.rate_hz)
        self._fresh = np.ones(channels, dtype=bool)

    def process(self, samples: Floats) -> Floats:
        return np.concatenate([samples[:0], *map(self._restore, self._blocks.take(samples))])

    def flush(self) -> Floats:
        waiting, plan = self._blocks.waiting, self._plan
        return self.process(np.full((plan.hop + plan.after, len(self._fresh)), np.nan))[:waiting]

    def _restore(self, rows: Floats) -> Floats:
        plan, unknown = self._plan, np.isnan(rows)
        # A channel that starts, or is back from a long hole, is taken to have rested at its level.
        for channel in np.flatnonzero(self._fresh & ~unknown.all(axis=0)):
            self._past[:, channel] = np.nanmean(rows[:, channel])
        self._fresh = unknown.all(axis=0) | (self._fresh & unknown[: plan.hop].all(axis=0))
        filled = np.where(unknown, self._past[-self._level_rows :].mean(axis=0), rows)
        block, before = np.concatenate([self._past, filled]), len(self._past)
        self._past = block[plan.hop : before + plan.hop]
        # The offset goes round the block filter, whose tolerance is meant for the signal alone.
        offset = block.mean(axis=0)
        restored = filter_block(block - offset, plan.gain, plan.window)[before : before + plan.hop]
        return np.where(unknown[: plan.hop], np.nan, restored + offset * plan.gain[0].real)
