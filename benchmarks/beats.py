"""Beats and their labels beside sleepecg and NeuroKit2: accuracy and decision delay.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.beats
"""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks import noise
from benchmarks.annotated import (
    BAND,
    MAINS_HZ,
    NOISE_STRESS,
    Floats,
    Record,
    arrhythmia,
    condition_paced,
    load,
    noise_stress,
)
from benchmarks.scoring import Score, read_signals
from benchmarks.table import Row, data_folder, print_rows
from dsp_ext.conditioning import Conditioner
from dsp_ext.ecg import Beat, BeatDetector

__all__ = ["BAND", "MAINS_HZ", "NOISE_STRESS", "detect", "rows", "score"]

Detect = Callable[[Floats, float], Floats]

BLOCK_S = 0.04


class Found(NamedTuple):
    beats: Score
    ectopics: Score
    ectopics_with_fusion: Score


def find_beats(raw: Floats, rate_hz: float) -> tuple[Floats, list[Beat]]:
    """The beats of a whole recording as the gateway finds them, after their times."""
    wave, delay_s, spikes_s = condition_paced(raw, rate_hz)
    detector = BeatDetector(BAND.rate_hz, raw.shape[1])
    detector.pace(spikes_s)
    beats = detector.process(wave)
    return np.array([beat.position_s for beat in beats]) - delay_s, beats


def detect_and_label(raw: Floats, rate_hz: float) -> tuple[Floats, NDArray[np.bool_]]:
    """Beat times, and which are ventricular."""
    times_s, beats = find_beats(raw, rate_hz)
    return times_s, np.array([beat.label == "ventricular" for beat in beats], dtype=bool)


def detect(raw: Floats, rate_hz: float) -> Floats:
    return detect_and_label(raw, rate_hz)[0]


def with_sleepecg(raw: Floats, rate_hz: float) -> Floats:
    import sleepecg

    return sleepecg.detect_heartbeats(raw[:, 0], rate_hz) / rate_hz


def with_neurokit(raw: Floats, rate_hz: float) -> Floats:
    with warnings.catch_warnings(action="ignore"):
        import neurokit2

        clean = neurokit2.ecg_clean(raw[:, 0], sampling_rate=rate_hz, powerline=MAINS_HZ)
        return neurokit2.ecg_findpeaks(clean, sampling_rate=rate_hz)["ECG_R_Peaks"] / rate_hz


def score(record: Path, detected_s: Floats) -> Score:
    return load(record).score_beats(detected_s)


def measure(records: list[Record], leads: int) -> Found:
    beats = ectopics = with_fusion = Score()
    for record in records:
        times_s, ventricular = detect_and_label(*record.signals(leads))
        beats += record.score_beats(times_s)
        ectopics += record.score_ectopics(times_s[ventricular])
        with_fusion += record.score_ectopics(times_s[ventricular], fusion=True)
    return Found(beats, ectopics, with_fusion)


def in_noise(data: Path, kind: str, leads: int, run: Detect = detect) -> Score:
    """On records with many ectopics, at each level of one kind of noise."""
    added, total = read_signals(data / "nstdb" / kind)[0], Score()
    for name in noise.SCORED:
        record = load(data / "mitdb" / name)
        raw, rate_hz = record.signals()
        for level_db in noise.LEVELS_DB:
            mixed = noise.mixed(record, raw, added, rate_hz, level_db)
            total += record.score_beats(run(mixed[:, :leads].copy(), rate_hz))
    return total


def decision_delays_s(raw: Floats, rate_hz: float) -> list[float]:
    """From each R peak to the end of the block of raw samples that brought its beat out."""
    conditioner = Conditioner(BAND, raw.shape[1], rate_hz, MAINS_HZ)
    detector = BeatDetector(BAND.rate_hz, raw.shape[1])
    size = round(BLOCK_S * rate_hz)
    return [
        (row + size) / rate_hz - (beat.position_s - conditioner.delay_s)
        for row in range(0, len(raw), size)
        for beat in detector.process(conditioner.process(raw[row : row + size]))
    ]


def rows(data: Path) -> Iterator[Row]:
    records, stress = arrhythmia(data), noise_stress(data)
    one, two = measure(records, 1), measure(records, 2)
    ours = f"{100 * one.beats.f1:.2f} / {100 * two.beats.f1:.2f} %"
    yield Row("Beat F1, MIT-BIH, one lead / two", ours, _peers(records))
    ours = f"{100 * measure(stress, 2).beats.f1:.2f} %"
    yield Row("Beat F1, noise stress, 12 to -6 dB, two leads", ours, _peers(stress))
    for kind in noise.KINDS:
        ours = " / ".join(f"{100 * in_noise(data, kind, leads).f1:.2f}" for leads in (1, 2))
        peer = f"sleepecg {100 * in_noise(data, kind, 1, with_sleepecg).f1:.2f}"
        yield Row(f"Beat F1, many ectopics in `{kind}` noise, one lead / two", f"{ours} %", peer)
    for leads, found in (("one lead", one), ("two leads", two)):
        ours = (
            f"{100 * found.ectopics.sensitivity:.1f} / {100 * found.ectopics.precision:.1f} %"
            f" ({100 * found.ectopics_with_fusion.precision:.1f} % with fusion beats as normal)"
        )
        yield Row(f"Ventricular ectopics, sensitivity / precision, {leads}", ours)
    delays_s = np.concatenate([decision_delays_s(*record.signals()) for record in records])
    ours = f"{100 * np.mean(delays_s <= 0.5):.1f} % within 0.5 s, longest {delays_s.max():.2f} s"
    yield Row("Beat decided, MIT-BIH, two leads", ours)


def f1_percent(records: list[Record], run: Detect) -> str:
    scores = (record.score_beats(run(*record.signals(1))) for record in records)
    return f"{100 * sum(scores, Score()).f1:.2f}"


def _peers(records: list[Record]) -> str:
    peers = {"sleepecg": with_sleepecg, "NeuroKit2": with_neurokit}
    return ", ".join(f"{name} {f1_percent(records, run)}" for name, run in peers.items())


if __name__ == "__main__":
    print_rows(rows(data_folder()))
