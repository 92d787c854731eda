"""Pulses on BIDMC, as the pipeline publishes them, against ECG beats and beside NeuroKit2.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.ppg
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.bidmc import RATE_HZ, Floats, Record, records
from benchmarks.scoring import Score, match_beats
from benchmarks.table import Row, data_folder, print_rows

LAGS_S = np.arange(0, 1, 0.02)


def score_pulses(beats_s: Floats, pulses_s: Floats) -> Score:
    """Within 150 ms, at the one lag behind the ECG that suits these pulses best."""
    scores = (match_beats(beats_s + lag_s, pulses_s) for lag_s in LAGS_S)
    return max(scores, key=lambda score: score.matched)


def our_pulses_s(record: Record) -> Floats:
    return np.asarray(record.play("ppg").of("beat", source="ppg").t)


def neurokit_pulses_s(record: Record) -> Floats:
    with warnings.catch_warnings(action="ignore"):
        import neurokit2

        clean = neurokit2.ppg_clean(record.signal("ppg"), sampling_rate=RATE_HZ)
        peaks = neurokit2.ppg_findpeaks(clean, sampling_rate=RATE_HZ)["PPG_Peaks"]
    return np.asarray(peaks / RATE_HZ)


def rows(data: Path) -> Iterator[Row]:
    chosen = records(data)
    ours, peer = (
        sum((score_pulses(each.beats_s, find(each)) for each in chosen), Score())
        for find in (our_pulses_s, neurokit_pulses_s)
    )
    yield Row(
        "Pulse F1, BIDMC, against ECG beats",
        "NeuroKit2's",
        f"{100 * ours.f1:.2f} %",
        f"NeuroKit2 {100 * peer.f1:.2f}",
    )


if __name__ == "__main__":
    print_rows(rows(data_folder()))
