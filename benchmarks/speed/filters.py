"""The conditioning chain beside stateful `scipy.signal.sosfilt` and BrainFlow's DataFilter."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from brainflow.data_filter import DataFilter, FilterTypes
from scipy.signal import sosfilt

from benchmarks.speed.plan import Plan
from benchmarks.speed.timing import best_cpu_s
from benchmarks.table import Row
from dsp_ext.conditioning import BANDS, Band, Conditioner
from dsp_ext.conditioning.sections import LOW_PASS_ORDER, Floats, design, mains_tones_hz

MAINS_HZ = 50
SHORT_S, LONG_S = 0.04, 40.0

# Signal, channels, input rate in Hz, block length in s.
CASES = [
    ("ecg", 2, 250, SHORT_S),
    ("ecg", 8, 250, SHORT_S),
    ("ecg", 1, 500, SHORT_S),
    ("ecg", 2, 360, SHORT_S),
    ("ppg", 2, 125, SHORT_S),
    ("abdominal", 4, 1000, SHORT_S),
    ("accel", 3, 100, SHORT_S),
    ("ecg", 8, 250, LONG_S),
    ("ecg", 8, 500, LONG_S),
]


def noise_blocks(channels: int, rate_hz: float, block_s: float) -> list[Floats]:
    count = max(round(4 / block_s), 1)
    rows = np.random.default_rng(0).normal(size=(round(count * block_s * rate_hz), channels))
    return np.array_split(rows, count)


def with_conditioner(band: Band, rate_hz: float, blocks: list[Floats]) -> Callable[[], None]:
    conditioner = Conditioner(band, blocks[0].shape[1], rate_hz, MAINS_HZ)

    def run() -> None:
        for block in blocks:
            conditioner.process(block)

    return run


def with_sosfilt(band: Band, blocks: list[Floats]) -> Callable[[], None]:
    """The same sections as the chain."""
    sos = design(band, MAINS_HZ)
    state = np.zeros((len(sos), 2, blocks[0].shape[1]))

    def run() -> None:
        nonlocal state
        for block in blocks:
            _, state = sosfilt(sos, block, axis=0, zi=state)

    return run


def with_brainflow(band: Band, blocks: list[Floats]) -> Callable[[], None]:
    """The same edges and one mains notch, in place on one channel at a time, with no state."""
    fixed = {"sampling_rate": int(band.rate_hz), "filter_type": FilterTypes.BUTTERWORTH.value}
    steps = [partial(DataFilter.perform_lowpass, cutoff=band.high_hz, order=LOW_PASS_ORDER)]
    if band.low_hz is not None:
        steps.append(partial(DataFilter.perform_highpass, cutoff=band.low_hz, order=2))
    if mains_tones_hz(band, MAINS_HZ):
        edges_hz = {"start_freq": MAINS_HZ - 2.0, "stop_freq": MAINS_HZ + 2.0}
        steps.append(partial(DataFilter.perform_bandstop, order=2, **edges_hz))
    by_channel = [np.ascontiguousarray(block.T) for block in blocks]

    def run() -> None:
        for block in by_channel:
            for channel in block.copy():
                for step in steps:
                    step(channel, ripple=0.0, **fixed)

    return run


def rows(plan: Plan) -> Iterator[Row]:
    for signal, channels, rate_hz, block_s in CASES:
        band = BANDS[signal]
        raw = noise_blocks(channels, rate_hz, block_s)
        # Only the chain resamples: the peers get blocks that are at the output rate already.
        ready = noise_blocks(channels, band.rate_hz, block_s)
        chain = with_conditioner(band, rate_hz, raw)
        peers = with_sosfilt(band, ready), with_brainflow(band, ready)
        times_s = best_cpu_s(chain, *peers, repeats=2 if plan.brief else 60)
        ours_us, scipy_us, brainflow_us = 1e6 * times_s / len(raw)
        rates = f"{rate_hz}" if rate_hz == band.rate_hz else f"{rate_hz} to {band.rate_hz:g}"
        yield Row(
            f"Filters, {block_s:g} s of `{signal}`, {channels} x {rates} Hz",
            f"{min(scipy_us, brainflow_us) / ours_us:.1f} times, {ours_us:.2f} us",
            f"sosfilt {scipy_us:.0f} us, BrainFlow {brainflow_us:.0f} us",
        )
