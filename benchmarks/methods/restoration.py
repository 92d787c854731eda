"""Channel restoration: the ten-harmonic test, ST levels through two front ends, the windows."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.scoring import read_signals, reference_beats
from benchmarks.table import Claim
from dsp_ext.conditioning.sections import Floats
from dsp_ext.methods.restoration import Corrector, PolesZeros, Restorer, measure_response
from dsp_ext.methods.restoration.edges import WINDOWS, rank_windows
from dsp_ext.methods.restoration.response import Response

ST_S = 120
SETTLE_S = 30


def high_pass(edge_hz: float) -> PolesZeros:
    return PolesZeros((-edge_hz,), (0,))


def through(response: Response, wave: Floats, rate_hz: float) -> Floats:
    """What a front end records of a wave that repeats without end."""
    frequencies_hz = np.maximum(np.fft.rfftfreq(len(wave), 1 / rate_hz), 1e-9)
    return np.fft.irfft(np.fft.rfft(wave) * response.gain(frequencies_hz), len(wave))


def restore(corrector: Corrector, wave: Floats) -> Floats:
    restorer = Restorer(corrector, 1)
    return np.concatenate([restorer.process(wave[:, None]), restorer.flush()])[:, 0]


def ten_harmonics() -> tuple[float, float]:
    """The RMS error in percent, before and after, over the middle of three repeats."""
    rate_hz, size = 1000.0, 2048
    bins = np.linspace(0.1, 0.2, 10) * size / 2
    true = np.cos(2 * np.pi * np.outer(np.arange(3 * size), bins.round()) / size).sum(axis=1)
    zeros, poles, _ = signal.ellip(4, 0.5, 60, [48, 104], "bandpass", analog=True, output="zpk")
    channel = PolesZeros(tuple(poles), tuple(zeros), unity_hz=70)
    recorded = through(channel, true, rate_hz)
    restored = restore(Corrector(channel, rate_hz, 35, 140, max_gain_db=30), recorded)
    before, after = (
        100 * np.std((x - true)[size:-size]) / np.std(true) for x in (recorded, restored)
    )
    return float(before), float(after)


def st_levels_uv(wave_mv: Floats, beats_s: Floats, rate_hz: float) -> Floats:
    """For each beat, the level 100 to 120 ms after R, less that 80 to 60 ms before it."""
    beats_s = beats_s[(beats_s > SETTLE_S) & (beats_s < len(wave_mv) / rate_hz - 2)]

    def level(start_s: float) -> Floats:
        times_s = beats_s[:, None] + np.arange(start_s, start_s + 0.02, 1 / rate_hz)
        return wave_mv[np.round(times_s * rate_hz).astype(int)].mean(axis=1)

    return 1000 * (level(0.1) - level(-0.08))


def st_errors_uv(record: Path, duration_s: float = ST_S) -> dict[str, Floats]:
    """Per beat, for the first lead through two front ends, each with a 5 uV converter step."""
    raw, rate_hz = read_signals(record)
    true, beats_s = raw[: round(duration_s * rate_hz), 0], reference_beats(record)

    def recorded(edge_hz: float, wave: Floats = true) -> Floats:
        return np.round(through(high_pass(edge_hz), wave, rate_hz) / 0.005) * 0.005

    def st(wave: Floats, response: Response | None = None) -> Floats:
        restored = restore(Corrector(response, rate_hz), wave) if response else wave
        return st_levels_uv(restored, beats_s, rate_hz)

    square = np.where(np.arange(round(120 * rate_hz)) / rate_hz % 2 < 1, 1.0, -1.0)
    measured = {hz: measure_response(square, recorded(hz, square), rate_hz) for hz in (0.5, 0.05)}
    monitor, diagnostic = recorded(0.5), recorded(0.05)
    restored = st(monitor, high_pass(0.5))
    return {
        "unrestored": st(monitor) - st(diagnostic),
        "poles": restored - st(diagnostic, high_pass(0.05)),
        "measured": st(monitor, measured[0.5]) - st(diagnostic, measured[0.05]),
        "restored from true": restored - st(true),
        "unrestored from true": st(monitor) - st(true),
    }


def worst_edge_zones(bits: int, channel: Response | None = None) -> dict[str, float]:
    """The author's sweep of one tone, with a sharp band limit at 1 kHz, in percent of the block."""
    rate_hz, size = 10_000.0, 1024
    tones_hz = np.linspace(88.0, 97.8, 50)
    frequencies_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    true = np.exp(2j * np.pi * np.outer(np.arange(size), tones_hz) / rate_hz)
    gain, given = (frequencies_hz < 1000) + 0j, true
    if channel:
        gain, given = gain / channel.gain(frequencies_hz), true * channel.gain(tones_hz)
    worst = dict.fromkeys(WINDOWS, 0.0)
    for tone in range(len(tones_hz)):
        ranked = rank_windows(given[:, [tone]].imag, true[:, [tone]].imag, gain, 2 / 2**bits)
        for zone, name in ranked:
            worst[name] = max(worst[name], 100 * zone.share)
    return dict(sorted(worst.items(), key=lambda item: item[1]))


def rows(data: Path) -> Iterator[Claim]:
    before, after = ten_harmonics()
    yield Claim(
        "Ten harmonics through an 8th-order elliptic band-pass, RMS error",
        "nearly coincide",
        f"{after:.2f} %",
        f"unrestored {before:.0f} %",
    )
    records = [st_errors_uv(path) for path in sorted(data.glob("mitdb/*.hea"))]

    def spread(name: str) -> str:
        errors = abs(np.concatenate([record[name] for record in records]))
        return f"{np.median(errors):.1f} / {np.percentile(errors, 99):.1f} / {errors.max():.1f} uV"

    title = f"ST level, median / 99 % / worst beat of {len(records)} MIT-BIH records"
    for measure, ours, beside in (
        (f"{title}: 0.5 against 0.05 Hz front end", "poles", "unrestored"),
        ("The same, with responses measured on a 0.5 Hz square wave", "measured", "unrestored"),
        ("The 0.5 Hz front end against its input", "restored from true", "unrestored from true"),
    ):
        yield Claim(measure, "none", spread(ours), f"unrestored {spread(beside)}")
    for measure, claim, zones in (
        ("band limit alone, 10 bits", "Kaiser best; Blackman 33, none 100", worst_edge_zones(10)),
        ("band limit alone, 12 bits", "Kaiser best; Blackman 67, none 100", worst_edge_zones(12)),
        ("undoing a 500 Hz low-pass, 10 bits", "", worst_edge_zones(10, PolesZeros((-500,)))),
    ):
        ranking = ", ".join(f"{name} {share:.0f}" for name, share in zones.items())
        yield Claim(f"Worst edge zone in %, {measure}", claim, ranking)
