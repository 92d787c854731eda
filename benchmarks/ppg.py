"""Pulses in intensive care, as the pipeline publishes them, against the ECG and beside NeuroKit2.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.ppg
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.bidmc import Floats, Record, challenge_records, records
from benchmarks.scoring import Score, match_beats
from benchmarks.table import Row, data_folder, print_rows

LAGS_S = np.arange(0, 2, 0.02)
"""Some monitors of Challenge 2015 delay their pleth by over a second."""
EDGE_S = 2
LEAST_AGREEMENT = 0.98
LEAST_ALIKE = 0.95


def score_pulses(beats_s: Floats, pulses_s: Floats, edge_s: float = 0) -> Score:
    """Within 150 ms, at the one lag behind the ECG that suits these pulses best.

    `edge_s` leaves out both ends, where a beat's pulse, or a pulse's beat, is not in the record.
    """
    lag_s = max(LAGS_S, key=lambda lag_s: match_beats(beats_s + lag_s, pulses_s).matched)
    if edge_s:
        beats_s = beats_s[(beats_s > beats_s[0] + edge_s) & (beats_s < beats_s[-1] - edge_s)]
        behind_s = pulses_s - lag_s
        pulses_s = pulses_s[(behind_s >= beats_s[0] - 0.15) & (behind_s <= beats_s[-1] + 0.15)]
    return match_beats(beats_s + lag_s, pulses_s)


def our_pulses_s(record: Record) -> Floats:
    return np.asarray(record.play("ppg").of("beat", source="ppg").t)


def neurokit_pulses_s(record: Record) -> Floats:
    with warnings.catch_warnings(action="ignore"):
        import neurokit2

        clean = neurokit2.ppg_clean(
            np.nan_to_num(record.signal("ppg")), sampling_rate=record.rate_hz
        )
        peaks = neurokit2.ppg_findpeaks(clean, sampling_rate=record.rate_hz)["PPG_Peaks"]
    return np.asarray(peaks / record.rate_hz)


def is_clean(record: Record) -> bool:
    """Two leads agree on the beats, and nearly every beat is followed by the same wave.

    No pulse detector has a say in it.
    """
    beats_s, rate_hz = record.beats_s, record.rate_hz
    if len(beats_s) < 30 or match_beats(beats_s, record.beats_in("V")).f1 < LEAST_AGREEMENT:
        return False
    band = signal.butter(2, (0.5, 5), "band", fs=rate_hz, output="sos")
    wave = signal.sosfiltfilt(band, np.nan_to_num(record.signal("ppg")))
    after_s = np.arange(-0.06, 0.07, 0.02)[:, None] + np.arange(
        0, np.median(np.diff(beats_s)), 0.02
    )
    cycles = wave[((beats_s[:-3, None, None] + 0.15 + after_s) * rate_hz).astype(int)]
    cycles -= cycles.mean(axis=2, keepdims=True)
    cycles /= np.linalg.norm(cycles, axis=2, keepdims=True) + 1e-30
    usual = np.median(cycles[:, 3], axis=0)
    _, once, twice, *_ = abs(np.fft.rfft(usual))
    alike = (cycles @ usual).max(axis=1) > 0.8 * np.linalg.norm(usual)
    return bool(alike.mean() >= LEAST_ALIKE and once > 0.6 * twice)


def compare(name: str, chosen: list[Record]) -> Iterator[Row]:
    found = [[find(each) for each in chosen] for find in (our_pulses_s, neurokit_pulses_s)]

    def words(pulses_s: list[Floats], edge_s: float) -> str:
        scores = [score_pulses(r.beats_s, p, edge_s) for r, p in zip(chosen, pulses_s, strict=True)]
        worst = min(score.f1 for score in scores)
        return f"{100 * sum(scores, Score()).f1:.2f} %, worst record {100 * worst:.1f}"

    whole = f"Pulse F1, {name}, {len(chosen)} records"
    for measure, edge_s in ((whole, 0), (f"The same, less {EDGE_S} s at each end", EDGE_S)):
        ours, peer = (words(each, edge_s) for each in found)
        yield Row(measure, ours, f"NeuroKit2 {peer}")


def rows(data: Path) -> Iterator[Row]:
    yield from compare("BIDMC", records(data))
    clean = list(filter(is_clean, challenge_records(data, "II", "V", "PLETH")))
    yield from compare("clean pleth of Challenge 2015", clean)


if __name__ == "__main__":
    print_rows(rows(data_folder()))
