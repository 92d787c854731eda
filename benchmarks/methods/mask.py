"""The bispectral mask filter beside db4 shrinkage, on a mother and a fetus in white noise."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pywt

from benchmarks.methods._signals import Floats, beat_train, noisy, snr_db
from benchmarks.scoring import read_signals
from benchmarks.table import Claim
from dsp_ext.methods.mask import MaskFilter

RATE_HZ = 1000.0
SETTLE_S = 10
AUTHOR_DB = {
    -20: (-5, -6),
    -10: (3.3, 2.8),
    -5: (7.2, 6.6),
    0: (12, 11),
    10: (14, 20),
    20: (14, 23),
}
"""By input SNR: the mask's output SNR, and db4's."""


def masked(wave: Floats, rate_hz: float) -> Floats:
    mask = MaskFilter(rate_hz, 1)
    return np.concatenate([mask.process(wave[:, None]), mask.flush()])[:, 0]


def shrunk(wave: Floats) -> Floats:
    """db4 at five levels, with the universal threshold, soft or hard as the caller finds best."""
    approximation, *details = pywt.wavedec(wave, "db4", level=5)
    limit = np.median(abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(wave)))
    return np.array(
        [
            pywt.waverec([approximation, *(pywt.threshold(d, limit, mode) for d in details)], "db4")
            for mode in ("soft", "hard")
        ]
    )[:, : len(wave)]


def output_snrs_db(clean: Floats, rate_hz: float, input_db: float) -> tuple[float, float]:
    """The mask's, and that of the better kind of shrinkage."""
    wave, scored = noisy(clean, input_db), slice(round(SETTLE_S * rate_hz), None)
    db4 = max(snr_db(clean[scored], output[scored]) for output in shrunk(wave))
    return snr_db(clean[scored], masked(wave, rate_hz)[scored]), db4


def mixture() -> Floats:
    return beat_train(60, RATE_HZ, 80, 1)[0] + beat_train(60, RATE_HZ, 140, 2, 0.5)[0] / 15


def rows(data: Path) -> Iterator[Claim]:
    clean = mixture()
    for input_db, (claim_db, their_db4) in AUTHOR_DB.items():
        ours, db4 = output_snrs_db(clean, RATE_HZ, input_db)
        measure = f"Output SNR, synthetic mother and fetus at {input_db} dB"
        yield Claim(
            measure, f"{claim_db} dB (db4 {their_db4})", f"{ours:.1f} dB", f"db4 {db4:.1f} dB"
        )
    signals = map(read_signals, sorted(data.glob("mitdb/*.hea")))
    leads = [(raw[: round(60 * rate_hz), 0], rate_hz) for raw, rate_hz in signals]
    for input_db in (-10, 0, 10):
        ours, db4 = np.mean([output_snrs_db(*lead, input_db) for lead in leads], axis=0)
        measure = f"Output SNR, a minute each of {len(leads)} MIT-BIH records at {input_db} dB"
        yield Claim(measure, "", f"{ours:.1f} dB", f"db4 {db4:.1f} dB")
