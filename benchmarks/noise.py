"""Adds the noise stress records' noise to a record, in the manner of WFDB's `nst`."""

import numpy as np

from benchmarks.annotated import UNSCORED_S, Floats, Record

KINDS = ("em", "ma", "bw")
LEVELS_DB = (12, 6, 0, -6)
SCORED = ("106", "208", "223")
"""Records with many ectopics, which no fit or constant for noise has seen."""
SPELL_S = 120


def gains(record: Record, raw: Floats, noise: Floats, rate_hz: float) -> Floats:
    """For each lead, what the noise is multiplied by to lie at 0 dB.

    The signal's power is an eighth of the square of the normal complexes' size, and the noise's
    that of its single seconds. Both are means without the extreme twentieths of the first 300.
    """
    reach = round(0.05 * rate_hz)
    rows = np.round(record.beats_s[record.symbols != "V"][1:301] * rate_hz).astype(int)
    sizes = np.ptp(raw[rows[:, None] + np.arange(-reach, reach + 1)], axis=1)
    seconds = noise[: 300 * round(rate_hz)].reshape(300, -1, noise.shape[1]).std(axis=1)
    size, spread = (np.sort(each, axis=0)[15:-15].mean(axis=0) for each in (sizes, seconds))
    return np.asarray(size / np.sqrt(8) / spread)


def mixed(record: Record, raw: Floats, noise: Floats, rate_hz: float, level_db: float) -> Floats:
    """With the second half of the noise, twice over. The first half is for fitting."""
    added = in_spells(np.tile(noise[len(noise) // 2 :], (2, 1)), rate_hz)
    return np.asarray(raw + added * gains(record, raw, noise, rate_hz) * 10 ** (-level_db / 20))


def in_spells(noise: Floats, rate_hz: float) -> Floats:
    """Five clean minutes, then two noisy and two clean by turns, with no step between them."""
    noisy = (np.arange(len(noise)) / rate_hz - UNSCORED_S) / SPELL_S
    noisy = (noisy >= 0) & (noisy % 2 < 1)
    return np.cumsum(np.diff(noise, axis=0, prepend=noise[:1]) * noisy[:, None], axis=0)
