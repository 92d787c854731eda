"""Times the conditioning chain beside stateful `scipy.signal.sosfilt` with the same sections.

Run: python benchmarks/filters.py. Exits with 1 if any 40 ms case is under 15 times faster.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
from scipy.signal import sosfilt

from dsp_ext.conditioning import BANDS, Conditioner
from dsp_ext.conditioning.sections import Floats, design

MAINS_HZ = 50
BLOCK_S = 0.04
REQUIRED_RATIO = 15
REPEATS = 60

# Signal, channels, input rate in Hz, block length in s.
CASES = [
    ("ecg", 1, 250, BLOCK_S),
    ("ecg", 2, 250, BLOCK_S),
    ("ecg", 1, 500, BLOCK_S),
    ("ecg", 2, 360, BLOCK_S),
    ("ppg", 2, 125, BLOCK_S),
    ("abdominal", 4, 500, BLOCK_S),
    ("abdominal", 4, 1000, BLOCK_S),
    ("accel", 3, 100, BLOCK_S),
    ("ecg", 8, 250, 40.0),
    ("ecg", 8, 500, 40.0),
]


def noise_blocks(channels: int, rate_hz: float, block_s: float) -> list[Floats]:
    count = max(round(4 / block_s), 1)
    rows = np.random.default_rng(0).normal(size=(round(count * block_s * rate_hz), channels))
    return np.array_split(rows, count)


def compare(signal: str, channels: int, rate_hz: float, block_s: float) -> list[float]:
    """The best seconds per block of the chain and of sosfilt, timed in turn."""
    band = BANDS[signal]
    conditioner = Conditioner(band, channels, rate_hz, MAINS_HZ)
    raw = noise_blocks(channels, rate_hz, block_s)
    # sosfilt cannot resample, so it gets blocks that are at the output rate already.
    resampled = noise_blocks(channels, band.rate_hz, block_s)
    sos = design(band, MAINS_HZ)
    state = np.zeros((len(sos), 2, channels))

    def ours() -> None:
        for block in raw:
            conditioner.process(block)

    def theirs() -> None:
        nonlocal state
        for block in resampled:
            _, state = sosfilt(sos, block, axis=0, zi=state)

    times = [(seconds(ours), seconds(theirs)) for _ in range(REPEATS)]
    return [min(column) / len(raw) for column in zip(*times, strict=True)]


def seconds(work: Callable[[], None]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> int:
    print("signal     channels  block s  resampling (ours only)   ours us  sosfilt us  ratio")
    too_slow = False
    for signal, channels, rate_hz, block_s in CASES:
        ours_s, theirs_s = compare(signal, channels, rate_hz, block_s)
        output_hz = BANDS[signal].rate_hz
        resampling = "none" if rate_hz == output_hz else f"{rate_hz} to {output_hz:g} Hz"
        print(
            f"{signal:10} {channels:8} {block_s:8g}  {resampling:22} "
            f"{ours_s * 1e6:9.2f} {theirs_s * 1e6:11.2f} {theirs_s / ours_s:6.1f}"
        )
        too_slow |= block_s == BLOCK_S and theirs_s / ours_s < REQUIRED_RATIO
    if too_slow:
        print(f"A 40 ms case is under {REQUIRED_RATIO} times faster.", file=sys.stderr)
    return int(too_slow)


if __name__ == "__main__":
    sys.exit(main())
