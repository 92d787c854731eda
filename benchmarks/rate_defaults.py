"""Beat accuracy against the wave's SNR and the device's rate: the grounds for the defaults.

Run as `python -m benchmarks.rate_defaults [KIND...]`.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from acquisition.analyses.patient import Patient
from acquisition.emitter import Emitter
from acquisition.frames import Description, Samples, SignalInfo
from acquisition.options import Options
from acquisition.pipeline.clock import FileClock
from acquisition.pipeline.device import Pipeline
from benchmarks.scoring import Score, match_beats, reference_beats
from benchmarks.table import data_folder
from dsp_ext.conditioning import BANDS, Conditioner
from streaming.recordings import guess_signals, open_recording, unit_factor

LONGEST_S = 300
SNRS_DB = (3, 6, 9, 12, 15, 18, 21)
STUDIES = {  # The records, the beats' source and labels, the match window, and the rates to try.
    "ecg": ("mitdb/*.hea", "ecg", "atr", 0.15, (60, 125, 250, 500)),
    "ppg": ("bidmc/bidmc??.hea", "ppg", None, 0.15, (15, 25, 50, 100)),
    "abdominal": ("cinc2013-set-a/a?[13579].hea", "fetal", "fqrs", 0.05, (125, 250, 500, 1000)),
}


def beats_s(kind: str, values: np.ndarray, rate_hz: float) -> np.ndarray:
    found = []
    pipeline = Pipeline(Options(), Emitter("b", "d", "r", found.append), Patient(), FileClock())
    names = tuple(map(str, range(values.shape[1])))
    pipeline.push(Description((SignalInfo(kind, names, "mV", rate_hz),)), 0)
    pipeline.push(Samples(kind, 0, 0, rate_hz, np.ascontiguousarray(values)), 0)
    pipeline.close()
    return np.array([m.t for m in found if m.kind == "beat" and m.source == STUDIES[kind][1]])


def variants(kind: str, values: np.ndarray, rate_hz: int) -> Iterator[tuple[str, np.ndarray, int]]:
    def wave_power(x: np.ndarray) -> np.ndarray:
        return np.nanvar(Conditioner(BANDS[kind], x.shape[1], rate_hz, 50).process(x), axis=0)

    yield "as recorded", values, rate_hz
    noise = np.random.default_rng(0).normal(size=values.shape)
    noise *= np.sqrt(wave_power(values) / wave_power(noise))
    for snr_db in SNRS_DB:
        yield f"{snr_db} dB", values + noise * 10 ** (-snr_db / 20), rate_hz
    for new_hz in STUDIES[kind][4]:
        yield f"{new_hz} Hz", resample_poly(values, new_hz, rate_hz, padtype="edge"), new_hz


def study(kind: str, data: Path) -> None:
    pattern, _, labels, tolerance_s, _ = STUDIES[kind]
    scores: dict[str, Score] = {}
    shifts_s: dict[str, list[float]] = {}
    for path in sorted(data.glob(pattern)):
        recording = open_recording(path)
        channels = guess_signals(recording)[kind][: 4 if kind == "abdominal" else 1]
        rate_hz = round(channels[0].rate_hz)
        values = recording.read(channels, 0, LONGEST_S * rate_hz) * unit_factor(channels[0], kind)
        plain_s = beats_s(kind, values, rate_hz)
        # Without labels, the reference is what the same detector finds in the plain record.
        reference_s = reference_beats(path, labels) if labels else plain_s
        for name, variant, variant_hz in variants(kind, values, rate_hz):
            found_s = beats_s(kind, variant, variant_hz)
            score = match_beats(reference_s[reference_s < LONGEST_S], found_s, tolerance_s)
            scores[name] = scores.get(name, Score()) + score
            if len(found_s):
                shifts = np.abs(plain_s[:, None] - found_s).min(axis=1)
                shifts_s.setdefault(name, []).extend(shifts[shifts < tolerance_s])
    for name, score in scores.items():
        shift_ms = 1000 * np.percentile(shifts_s[name], 95)
        print(f"{kind}, {name}: F1 {score.f1:.2%}, 95 % of beats move under {shift_ms:.1f} ms")


if __name__ == "__main__":
    for kind in sys.argv[1:] or STUDIES:
        study(kind, data_folder())
