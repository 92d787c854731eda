"""Training examples: excerpts of strips, stretched, mixed and spoiled at random."""

import numpy as np
from scipy.signal import lfilter

from benchmarks.rhythm.corpus import COUNTED, IN_FIBRILLATION, IN_RUN, Floats, Strip
from benchmarks.rhythm.sources import Source
from benchmarks.rhythm.synthesis import Synthesiser, between_rows, spans
from dsp_ext.ecg.rhythm.network import DELAY_FRAMES, FRAME_ROWS, RATE_HZ

FRAMES = 256
ROWS = FRAMES * FRAME_ROWS
MOST_STRETCH = 1.25
SHARES = {
    "synthetic": 0.30,
    "alarm": 0.20,  # The last seconds of Challenge 2015.
    "event": 0.16,  # Around a run or fibrillation.
    "cinc2015": 0.12,
    "mitdb": 0.08,
    "cinc2017": 0.04,
    "cudb": 0.05,
    "vfdb": 0.04,
    "bidmc": 0.01,
}


class Examples:
    def __init__(self, strips: dict[Source, Strip], noises: list[Floats], seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._noises = [np.ascontiguousarray(noise / noise.std()) for noise in noises]
        people = [strip for source, strip in strips.items() if source.database != "cinc2017"]
        self._synthesiser = Synthesiser(people, self._random)
        self._bursts = [
            burst
            for source, strip in strips.items()
            if source.database == "cinc2015" and not source.is_true_alarm
            for burst in _bursts(strip)
        ]
        # Each pool holds, for each person, the spans in which an excerpt may be centred.
        self._pools: dict[str, list] = {name: [] for name in SHARES}
        for source, strip in strips.items():
            self._pools[source.database].append((strip, [(0, len(strip.wave))]))
            if source.database == "cinc2015":
                self._pools["alarm"].append((strip, [(109 * RATE_HZ, 118 * RATE_HZ)]))
            elif events := spans(strip.tracks[:, IN_RUN] == 1):
                self._pools["event"].append((strip, events))

    def batch(self, size: int) -> tuple[Floats, Floats]:
        """Waves as (example, lead, row), and targets as (example, frame, output) with NaN."""
        pools = self._random.choice([*SHARES], size, p=[*SHARES.values()])
        waves, targets = zip(*map(self._example, pools), strict=True)
        return np.stack(waves).transpose(0, 2, 1).astype(np.float32), np.stack(targets)

    def _example(self, pool: str) -> tuple[Floats, Floats]:
        random = self._random
        step = MOST_STRETCH ** random.triangular(-1, 0, 1)
        if pool == "synthetic":
            strip, start = self._synthesiser.strip(int(ROWS * step)), 0.0
        else:
            strip, places = self._pools[pool][random.integers(len(self._pools[pool]))]
            start = random.uniform(*places[random.integers(len(places))]) - 0.6 * ROWS * step
            start = max(min(start, len(strip.wave) + RATE_HZ - ROWS * step), 0)
        rows = start + step * np.arange(ROWS)
        wave = between_rows(strip.wave, rows)
        targets = _targets(strip, start, step)
        return self._spoil(wave, is_clean=pool == "synthetic") * (rows < len(strip.wave))[
            :, None
        ], targets

    def _spoil(self, wave: Floats, *, is_clean: bool) -> Floats:
        random = self._random
        alone = wave.shape[1] == 1 or random.random() < 0.2
        if wave.shape[1] == 2 and random.random() < 0.3:
            wave = wave @ (np.eye(2) + random.normal(0, 0.4, (2, 2)))
        if alone:
            wave = wave[:, [random.integers(wave.shape[1])] * 2]
        size_mv = np.abs(wave).max() + 0.02
        noise = random.normal(0, size_mv * 0.003 * random.lognormal(0, 1), wave.shape)
        noise = lfilter([0.5], [1, -0.6], noise, axis=0)
        if is_clean and random.random() < 0.8:
            noise += size_mv * 0.012 * random.lognormal(0, 0.8) * self._recorded_noise()
        for _ in range(random.choice([0, 1, 2], p=[0.55, 0.33, 0.12])):
            noise += size_mv * self._artefact()
        gains = random.choice([-1, 1], 2) * random.lognormal(0, 0.25, 2)
        wave = (wave + noise) * gains * random.lognormal(-0.15, 0.55)
        if alone:
            # One lead, or a second that is dead or shows only noise.
            wave[:, 1] = random.choice(
                [wave[:, 0], 0 * wave[:, 0], noise[:, 1]], p=[0.7, 0.15, 0.15]
            )
        return wave

    def _recorded_noise(self) -> Floats:
        noise = self._noises[self._random.integers(len(self._noises))]
        step = self._random.choice([0.7, 1, 1, 1.5, 2])
        start = self._random.uniform(0, len(noise) - step * ROWS)
        return between_rows(noise, start + step * np.arange(ROWS))

    def _artefact(self) -> Floats:
        """A burst of recorded noise or artefact, a rhythmic shake or jolts, on one lead or both."""
        random, times_s = self._random, np.arange(ROWS) / RATE_HZ
        kind = random.random()
        if kind < 0.45:
            wave = 0.2 * self._recorded_noise()
        elif kind < 0.67:
            burst = self._bursts[random.integers(len(self._bursts))]
            wave = np.resize(burst[random.integers(len(burst) // 2) :], (ROWS, 2))
        elif kind < 0.85:
            cycles = np.cumsum(random.uniform(1.5, 8) + np.repeat(random.normal(0, 0.7, 64), 64))
            phases = 2 * np.pi * cycles[:, None] / RATE_HZ + random.uniform(0, 7, 2)
            wave = np.sin(phases) + random.normal(0, 0.3) * np.sin(
                2 * phases + random.uniform(0, 7)
            )
            wave = 0.2 * wave * (1 + 0.3 * self._recorded_noise()).clip(0, 2)
        else:
            jolts = random.normal(0, 1, (ROWS, 2)) * (random.random((ROWS, 1)) < 1.5 / RATE_HZ)
            wave = lfilter([0.3, 0.4, 0.3], [1, -random.uniform(0.9, 0.99)], jolts, axis=0)
        middle_s, reach_s = random.uniform(0, times_s[-1]), random.uniform(0.7, 9)
        window = np.clip(4 * (reach_s - abs(times_s - middle_s)), 0, 1)[:, None]
        gains = random.lognormal(-0.3, 0.6, 2)
        if random.random() < 0.4:
            gains *= random.permutation([0, 3])
        return wave * window * gains


def _bursts(strip: Strip) -> list[Floats]:
    """Stretches of artefact, in which the wave is far larger than the patient's beats."""
    seconds = strip.wave[: len(strip.wave) // RATE_HZ * RATE_HZ].reshape(-1, RATE_HZ, 2)
    sizes_mv = np.ptp(seconds, axis=1).max(axis=1)
    calm = ~strip.tracks[::RATE_HZ, IN_RUN][: len(seconds)].astype(bool)
    loud = spans(calm & (sizes_mv > 3 * np.median(sizes_mv) + 0.1))
    pieces = (strip.wave[a * RATE_HZ : b * RATE_HZ] for a, b in loud if b - a >= 3)
    return [1.2 * piece / np.abs(piece).max() for piece in pieces]


def _targets(strip: Strip, start: float, step: float) -> Floats:
    """A beat is shared between the two nearest frames, which keeps both its time and its count."""
    frames = np.arange(FRAMES) - DELAY_FRAMES + 0.5
    rows = (start + step * FRAME_ROWS * frames).astype(int)
    tracks = strip.tracks[rows.clip(0, len(strip.tracks) - 1)].astype(np.float32)
    places = (strip.beats - start) / (step * FRAME_ROWS)
    near = (places > -2) & (places < FRAMES)
    shares = np.maximum(1 - abs(frames[:, None] - places[near]), 0)
    kinds = strip.ventricular[near]
    ventricular = np.where(shares @ np.isnan(kinds), np.nan, shares @ np.nan_to_num(kinds))
    beats = np.column_stack([shares.sum(axis=1), ventricular])
    beats[tracks[:, COUNTED] == 0] = np.nan
    targets = np.column_stack([beats, tracks[:, IN_RUN], tracks[:, IN_FIBRILLATION]])
    targets[(frames < 0) | (rows >= len(strip.tracks))] = np.nan
    return np.minimum(targets, 1).astype(np.float32)
