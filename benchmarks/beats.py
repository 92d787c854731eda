"""Beat detection beside sleepecg and NeuroKit2: accuracy, decision delay and speed.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.beats
"""

import os
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.scoring import Score, flutter_spans, match_beats, read_signals, reference_beats
from dsp_ext.conditioning import BANDS, Conditioner
from dsp_ext.ecg import BeatDetector

Floats = NDArray[np.float64]
Detect = Callable[[Floats, float], Floats]

BAND = BANDS["ecg"]
MAINS_HZ = 60
UNSCORED_S = 300
BLOCK_S = 0.04
NOISE_STRESS = ("e12", "e06", "e00", "e_6")


def detect(raw: Floats, rate_hz: float) -> Floats:
    """Beat times in a whole recording, conditioned and ended as the gateway does it."""
    conditioner = Conditioner(BAND, raw.shape[1], rate_hz, MAINS_HZ)
    detector = BeatDetector(BAND.rate_hz, raw.shape[1])
    beats = detector.process(conditioner.process(np.ascontiguousarray(raw)))
    beats += detector.process(np.full((round(3 * BAND.rate_hz), raw.shape[1]), np.nan))
    return np.array([beat.position_s for beat in beats]) - conditioner.delay_s


def score(record: Path, detected_s: Floats, *, flutter: bool = True) -> Score:
    """Score after the first five minutes, with or without the spans of ventricular flutter."""
    unscored = [(-np.inf, UNSCORED_S), *([] if flutter else flutter_spans(record))]

    def scored(times_s: Floats) -> Floats:
        for start_s, end_s in unscored:
            times_s = times_s[(times_s < start_s) | (times_s > end_s)]
        return times_s

    return match_beats(scored(reference_beats(record)), scored(detected_s))


def decision_delays_s(raw: Floats, rate_hz: float) -> list[float]:
    """From each R peak to the end of the block of raw samples that brought its beat out."""
    conditioner = Conditioner(BAND, raw.shape[1], rate_hz, MAINS_HZ)
    detector = BeatDetector(BAND.rate_hz, raw.shape[1])
    rows = round(BLOCK_S * rate_hz)
    return [
        (row + rows) / rate_hz - (beat.position_s - conditioner.delay_s)
        for row in range(0, len(raw), rows)
        for beat in detector.process(conditioner.process(raw[row : row + rows]))
    ]


def detectors() -> dict[str, tuple[int, Detect]]:
    """Each detector with the number of leads it is given."""
    import neurokit2
    import sleepecg

    def with_sleepecg(raw: Floats, rate_hz: float) -> Floats:
        return sleepecg.detect_heartbeats(raw[:, 0], rate_hz) / rate_hz

    def with_neurokit(raw: Floats, rate_hz: float) -> Floats:
        with warnings.catch_warnings(action="ignore"):
            clean = neurokit2.ecg_clean(raw[:, 0], sampling_rate=rate_hz, powerline=MAINS_HZ)
            return neurokit2.ecg_findpeaks(clean, sampling_rate=rate_hz)["ECG_R_Peaks"] / rate_hz

    return {
        "one lead": (1, detect),
        "two leads": (2, detect),
        "sleepecg": (1, with_sleepecg),
        "NeuroKit2": (1, with_neurokit),
    }


def compare(title: str, records: list[Path]) -> None:
    contenders = detectors()
    pooled: dict[str, Score] = defaultdict(Score)
    no_flutter: dict[str, Score] = defaultdict(Score)
    cpu_s: dict[str, float] = defaultdict(float)
    delays_s = []
    print_row(f"{title}, F1 %", list(contenders))
    for record in records:
        raw, rate_hz = read_signals(record)
        delays_s += decision_delays_s(raw, rate_hz)
        scores = []
        for name, (leads, run) in contenders.items():
            given = np.ascontiguousarray(raw[:, :leads])
            start_s = time.process_time()
            detected_s = run(given, rate_hz)
            cpu_s[name] += time.process_time() - start_s
            scores.append(score(record, detected_s))
            pooled[name] += scores[-1]
            no_flutter[name] += score(record, detected_s, flutter=False)
        print_row(record.stem, [f"{100 * each.f1:.2f}" for each in scores])
    print_row("pooled", [f"{100 * each.f1:.2f}" for each in pooled.values()])
    print_row("missed + invented", [f"{each.missed}+{each.invented}" for each in pooled.values()])
    print_row("pooled, flutter unscored", [f"{100 * each.f1:.2f}" for each in no_flutter.values()])
    print_row("time over sleepecg's", [f"{s / cpu_s['sleepecg']:.2f}" for s in cpu_s.values()])
    print(
        f"decision delay, two leads: median {np.median(delays_s):.2f} s,"
        f" {np.mean(np.array(delays_s) <= 0.5):.1%} within 0.5 s, longest {max(delays_s):.2f} s"
    )


def print_row(label: str, cells: list[str]) -> None:
    print(f"{label:<26}", *(f"{cell:>10}" for cell in cells))


def main() -> None:
    data = Path(os.environ.get("VITALGATE_DATA", ""))
    arrhythmia = sorted(data.glob("mitdb/*.hea"))
    stress = [path for level in NOISE_STRESS for path in sorted(data.glob(f"nstdb/*{level}.hea"))]
    if not arrhythmia or not stress:
        sys.exit("set VITALGATE_DATA to a folder that holds mitdb/ and nstdb/")
    compare("MIT-BIH", arrhythmia)
    print()
    compare("Noise stress", stress)


if __name__ == "__main__":
    main()
