"""Test signals that the methods' benchmarks share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

WAVES = (
    (-0.2, 0.12, 0.025),
    (-0.03, -0.12, 0.008),
    (0, 1, 0.01),
    (0.03, -0.22, 0.009),
    (0.25, 0.3, 0.05),
)
"""The centre in seconds, the height and the width of P, Q, R, S and T."""


def beat_train(
    duration_s: float, rate_hz: float, bpm: float, seed: int, scale: float = 1.0
) -> tuple[Floats, Floats]:
    """Beats of five Gaussians, narrowed by `scale`, with 3 % jitter; and their times."""
    intervals_s = 60 / bpm * np.random.default_rng(seed).normal(1, 0.03, int(duration_s * bpm / 50))
    beats_s = np.cumsum(intervals_s)
    beats_s = beats_s[beats_s < duration_s - 0.5]
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    wave = np.zeros_like(times_s)
    for beat_s in beats_s:
        near = slice(*times_s.searchsorted([beat_s - 0.4, beat_s + 0.6]))
        for centre_s, height, width_s in WAVES:
            away = (times_s[near] - beat_s - scale * centre_s) / (scale * width_s)
            wave[near] += height * np.exp(-0.5 * away**2)
    return wave, beats_s


def noisy(clean: Floats, snr_db: float, seed: int = 0) -> Floats:
    """With white noise, at that ratio of variances in each channel."""
    noise = np.random.default_rng(seed).standard_normal(clean.shape)
    return clean + noise * clean.std(axis=0) * 10 ** (-snr_db / 20)


def snr_db(clean: Floats, output: Floats) -> float:
    return float(10 * np.log10(np.var(clean) / np.var(output - clean)))
