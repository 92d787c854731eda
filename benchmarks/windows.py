"""The published figures of the blind window search, beside ours and two rivals at the same rate.

Run as `python -m benchmarks.windows`. Each figure is the median output SNR of ten seeds, in dB.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import signal

from dsp_ext.conditioning.smoothing import moving_average
from dsp_ext.conditioning.window import blind_window, ratio_db, residual_snr_db

SEEDS = range(10)
WAVES = [  # Height, centre and width in seconds of P, Q, R, S and T.
    (0.12, 0.20, 0.025),
    (-0.1, 0.37, 0.010),
    (1.0, 0.40, 0.012),
    (-0.2, 0.43, 0.010),
    (0.3, 0.65, 0.050),
]


def ecg(rate_hz: float) -> np.ndarray:
    phase_s = np.arange(4 * rate_hz) / rate_hz % 1
    x = sum(a * np.exp(-0.5 * ((phase_s - c) / w) ** 2) for a, c, w in WAVES)
    return x - x.mean()


def tones(rate_hz: float) -> np.ndarray:
    w = 2 * np.pi * 25 * np.arange(0.2 * rate_hz) / rate_hz
    return 0.2 * np.sin(w) + np.sin(3 * w) + 0.5 * np.cos(5 * w) + 1.5 * np.cos(7 * w)


@dataclass(frozen=True)
class Case:
    make: Callable[[float], np.ndarray]
    rate_hz: int
    input_db: float
    longest: int
    hit: float = 1.0
    """The share of samples that the noise hits; below 1 it is the author's impulsive noise."""
    author_db: float | None = None

    @np.errstate(divide="ignore")  # scipy's Wiener filter can divide by a local variance of 0.
    def run(self) -> dict[str, float]:
        trials = [self._trial(np.random.default_rng(seed)) for seed in SEEDS]
        return {name: float(np.median([trial[name] for trial in trials])) for name in trials[0]}

    def _trial(self, rng: np.random.Generator) -> dict[str, float]:
        clean = self.make(self.rate_hz)
        noise = rng.normal(size=len(clean)) * (rng.random(len(clean)) < self.hit)
        noise *= np.sqrt(np.sum(clean**2) / np.sum(noise**2) / 10 ** (self.input_db / 10))
        x = clean + noise
        inner = slice(self.longest // 2, -(self.longest // 2))

        def snr_db(y: np.ndarray) -> float:
            return ratio_db(np.sum(clean[inner] ** 2), np.sum((y - clean)[inner] ** 2))

        windows = range(3, self.longest + 1, 2)
        blind = blind_window(x, self.longest)
        best = max(windows, key=lambda m: snr_db(moving_average(x, m)))
        edges = np.geomspace(0.4 / self.longest, 0.3, 20) * 2
        return {
            "blind window": blind,
            "blind": snr_db(moving_average(x, blind)),
            "best window": best,
            "best": snr_db(moving_average(x, best)),
            # Both rivals are tuned against the clean signal, like the best window.
            "Butterworth": max(
                snr_db(signal.sosfiltfilt(signal.butter(4, e, output="sos"), x)) for e in edges
            ),
            "Wiener": max(snr_db(signal.wiener(x, m, np.var(noise))) for m in windows),
            "criterion": residual_snr_db(x, blind),
        }


CASES = [
    Case(ecg, 1000, 5, 41, author_db=14.0),
    Case(ecg, 1000, 10, 41, author_db=20.3),
    Case(ecg, 1000, 5, 41, hit=0.25, author_db=14.46),
    Case(ecg, 1000, 10, 41, hit=0.25, author_db=18.01),
    Case(ecg, 1000, 5, 41, hit=0.5, author_db=13.49),
    Case(ecg, 1000, 10, 41, hit=0.5, author_db=18.28),
    Case(tones, 40_000, 5, 101, author_db=19.81),
    Case(tones, 40_000, 0, 101, author_db=14.84),
    *(Case(ecg, rate_hz, 5, int(0.041 * rate_hz)) for rate_hz in (250, 500, 2000, 4000)),
]


def main() -> None:
    columns = ["blind", "blind window", "best", "best window", "Butterworth", "Wiener", "criterion"]
    print("| Signal | Noise | Hz | Input | Author |", " | ".join(columns), "|")
    for case in CASES:
        result = case.run()
        noise = "white" if case.hit == 1 else f"impulsive {case.hit}"
        head = [case.make.__name__, noise, case.rate_hz, case.input_db, case.author_db or ""]
        figures = [f"{result[name]:.{0 if 'window' in name else 1}f}" for name in columns]
        print("|", " | ".join(map(str, head + figures)), "|")


if __name__ == "__main__":
    main()
