"""Rhythms that the databases hold too few of, put together from their real beats."""

from functools import cache
from itertools import pairwise

import numpy as np

from benchmarks.rhythm.corpus import COUNTED, IN_FIBRILLATION, IN_RUN, Floats, Strip
from dsp_ext.ecg.rhythm.network import RATE_HZ

BEFORE, ONSET, J_POINT, AFTER = 75, 20, 25, 115
"""Rows from the R peak."""
EVENTS = {
    "none": 3,
    "ectopics": 2,
    "run": 4,
    "real_run": 3,
    "fibrillation": 1.2,
    "burst": 1.5,
    "slow": 1.2,
    "pause": 2.5,
}


def spans(flags: np.ndarray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2], edges[1::2], strict=True))


def between_rows(wave: Floats, rows: Floats) -> Floats:
    rows = np.minimum(rows, len(wave) - 1.001)
    whole = rows.astype(int)
    before, after = wave.take(whole, 0), wave.take(whole + 1, 0)
    return before + (rows - whole)[:, None] * (after - before)


def _two_leads(wave: Floats) -> Floats:
    return wave if wave.shape[1] == 2 else wave * np.float32([1, -0.6])


def _level(wave: Floats) -> Floats:
    return wave - wave[0] - np.arange(len(wave))[:, None] * ((wave[-1] - wave[0]) / len(wave))


@cache
def _beat_rows(before: int, after: int) -> np.ndarray:
    """The complex as it is, and what follows squeezed into `after` rows."""
    return np.r_[-before:J_POINT, np.linspace(J_POINT, AFTER - 1, after - J_POINT).astype(int)]


class Synthesiser:
    def __init__(self, strips: list[Strip], random: np.random.Generator) -> None:
        self._random = random
        self._normal = [shapes for strip in strips if (shapes := self._shapes(strip, 0))]
        self._ectopic = [shapes for strip in strips if (shapes := self._shapes(strip, 1))]
        self._runs, self._waves = [], []
        for strip in strips:
            waving = strip.tracks[:, IN_FIBRILLATION] == 1
            running = (strip.tracks[:, IN_RUN] == 1) & ~waving
            for pool, flags in (self._runs, running), (self._waves, waving):
                if pieces := [strip.wave[a:b] for a, b in spans(flags) if b - a > 1.4 * RATE_HZ]:
                    pool.append(pieces)

    def strip(self, rows: int) -> Strip:
        random = self._random
        self._end_s = rows / RATE_HZ + 1
        self._wave = np.zeros((rows + 12 * RATE_HZ, 2), np.float32)
        self._tracks = np.tile(np.float16([1, 0, 0]), (len(self._wave), 1))
        self._beats: list[tuple[float, bool]] = []
        self._usual = self._pick(self._pick(self._normal))
        self._size_mv = np.ptp(self._usual, axis=0).max()
        self._interval_s = 60 / random.triangular(40, 75, 150)
        self._scatter = random.choice([0.02, 0.22], p=[0.8, 0.2])
        self._paced = random.random() < 0.12
        self._spike_mv = random.normal(0, 0.6, 2) * self._paced
        self._now_s = 0.4
        shares = np.array([*EVENTS.values()])
        while self._now_s < self._end_s:
            self._usual_beats(random.integers(0, 14), self._interval_s)
            getattr(self, f"_{random.choice([*EVENTS], p=shares / shares.sum())}")()
        times_s, ventricular = np.array(self._beats, dtype=float).reshape(-1, 2).T
        strip = Strip(self._wave, times_s * RATE_HZ, ventricular, self._tracks)
        strip.mark_runs(1)
        return strip

    def _shapes(self, strip: Strip, kind: int) -> list[Floats]:
        """A few beats with room around them, in a stretch whose beats are all known."""
        rows = strip.beats.astype(int)
        roomy = [
            row
            for (before, row), after, its_kind in zip(
                pairwise(rows), rows[2:], strip.ventricular[1:], strict=False
            )
            if its_kind == kind and row - before > 110 and after - row > AFTER + 25
            if strip.tracks[row - BEFORE : row + AFTER, COUNTED].all() and row > BEFORE
        ]
        chosen = self._random.permutation(roomy)[:6] if len(roomy) > 2 else []
        return [_two_leads(strip.wave[row - BEFORE : row + AFTER]) for row in chosen]

    def _pick(self, pool: list):
        return pool[self._random.integers(len(pool))]

    def _add(self, time_s: float, wave: Floats) -> None:
        if time_s < self._end_s and (start := round(time_s * RATE_HZ)) >= 0:
            self._wave[start : start + len(wave)] += wave[: len(self._wave) - start]

    def _beat(self, shape: Floats, interval_s: float, *, ventricular: bool) -> None:
        """The T wave comes earlier in a fast rhythm."""
        self._now_s += interval_s
        squeeze = np.clip(1.05 * interval_s * RATE_HZ / AFTER, 0.5, 1)
        rows = _beat_rows(ONSET + 8 * ventricular, int(squeeze * AFTER))
        wave = _level(shape[BEFORE + rows]) * self._random.normal(1, 0.06)
        self._add(self._now_s + rows[0] / RATE_HZ, wave)
        if self._now_s < self._end_s:
            self._beats.append((self._now_s, ventricular))

    def _atrium(self, time_s: float, gain: float = 1) -> None:
        self._add(time_s - BEFORE / RATE_HZ, gain * _level(self._usual[: BEFORE - ONSET]))

    def _spike(self, time_s: float) -> None:
        self._add(time_s - 0.07, np.outer([0.1, 0.6, 1, 0.7, 0.1, -0.2, -0.1], self._spike_mv))

    def _usual_beats(self, count: int, interval_s: float) -> None:
        for factor in self._random.lognormal(0, self._scatter, count):
            self._beat(self._usual, max(interval_s * factor, 0.23), ventricular=False)
            self._spike(self._now_s)
            if self._scatter < 0.1 and interval_s > 0.4:
                self._atrium(self._now_s)

    def _scaled(self, wave: Floats, gain: float = 1) -> Floats:
        """About the size of this patient's beats, and mixed anew."""
        mixed = _two_leads(wave) @ (np.eye(2) + self._random.normal(0, 0.4, (2, 2)))
        mixed *= self._random.choice([-1, 1], 2)
        size_mv = gain * self._size_mv * self._random.lognormal(0.15, 0.4)
        return mixed * size_mv / (np.ptp(mixed, axis=0).max() + 1e-3)

    def _ectopic_shape(self) -> Floats:
        random = self._random
        if (draw := random.random()) < 0.72:
            # A narrow run shows only in that it is unlike this patient's beats.
            pool = self._normal if draw < 0.1 else self._ectopic
            return self._scaled(self._pick(self._pick(pool)))
        times_s = np.arange(-BEFORE, AFTER)[:, None] / RATE_HZ

        def bump(at_s, width_s):
            return np.exp(-0.5 * ((times_s - at_s) / width_s) ** 2)

        qrs = bump(0, random.uniform(0.02, 0.05, 2))
        qrs += random.normal(0, 0.5, 2) * bump(
            random.normal(0, 0.04, 2), random.uniform(0.012, 0.03)
        )
        t_wave = bump(random.uniform(0.18, 0.28), random.uniform(0.045, 0.08))
        return self._scaled(qrs - random.uniform(0.2, 0.7, 2) * t_wave)

    def _none(self) -> None:
        self._usual_beats(8, self._interval_s)

    def _ectopics(self) -> None:
        shape, random = self._ectopic_shape(), self._random
        early_s = max(self._interval_s * random.uniform(0.5, 0.8), 0.3)
        for _ in range(random.integers(1, 6)):
            for _ in range(random.choice([1, 1, 2])):
                self._beat(shape, early_s, ventricular=True)
            self._usual_beats(1, 2 * self._interval_s - early_s)

    def _run(self) -> None:
        random, shape, other = self._random, self._ectopic_shape(), self._ectopic_shape()
        interval_s = min(60 / random.triangular(95, 125, 270), self._interval_s)
        unrest = random.choice([0.03, 0.15, 0.5])
        for _ in range(random.choice([3, 4, 5, 5, 6, 7, 9, 14, 70])):
            mixed = shape + random.normal(0, unrest) * other
            self._beat(mixed, interval_s * random.lognormal(0, unrest / 4), ventricular=True)
        self._usual_beats(1, self._interval_s * random.uniform(1, 1.6))

    def _splice(self, pool: list, gain: float, labels: tuple[int, int, int]) -> None:
        whole = self._pick(self._pick(pool))
        step = self._random.uniform(0.85, 1.5 if labels[IN_FIBRILLATION] else 1.15)
        rows = min(int(len(whole) / step), int(RATE_HZ * self._random.choice([2.5, 4, 8, 11])))
        start = self._random.uniform(0, len(whole) - rows * step)
        taper = np.minimum(np.minimum(np.arange(rows), np.arange(rows)[::-1]) / 12, 1)[:, None]
        self._now_s += self._random.uniform(0.25, 0.45)
        self._add(
            self._now_s,
            self._scaled(between_rows(whole, start + step * np.arange(rows)), gain) * taper,
        )
        first = round(self._now_s * RATE_HZ)
        self._tracks[first : first + rows] = labels
        self._now_s += rows / RATE_HZ

    def _real_run(self) -> None:
        self._splice(self._runs, 1.2, (0, 1, 0))

    def _fibrillation(self) -> None:
        self._splice(self._waves, self._random.uniform(0.25, 1.3), (0, 1, 1))

    def _burst(self) -> None:
        self._usual_beats(self._random.integers(5, 50), 60 / self._random.uniform(125, 250))

    def _slow(self) -> None:
        self._usual_beats(self._random.integers(2, 7), 60 / self._random.uniform(20, 45))

    def _pause(self) -> None:
        """The atria or a pacemaker may go on."""
        length_s = self._random.choice([2.5, 4, 6, 20])
        gain = self._random.choice([0, 0, 1, 1.5, 2]) * (self._interval_s > 0.45)
        for after_s in np.arange(self._interval_s, length_s, self._interval_s):
            self._atrium(self._now_s + after_s, gain)
            self._spike(self._now_s + after_s)
        self._now_s += length_s
