"""Orthogonal polynomials: the smoothing beside scipy's, and QRS marks under noise."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import savgol_filter

from benchmarks.methods._detectors import compare, stress_records
from benchmarks.speed.timing import best_cpu_s
from benchmarks.table import Claim
from dsp_ext.methods.envelopes import PolynomialEnergy
from dsp_ext.methods.polynomials import smooth


def rows(data: Path) -> Iterator[Claim]:
    noise = np.random.default_rng(0).standard_normal((100_000, 2))
    runs = (lambda: smooth(noise, 13, 4), lambda: savgol_filter(noise, 13, 4, axis=0))
    ours, theirs = (run() for run in runs)
    ours_s, theirs_s = best_cpu_s(*runs, repeats=25)
    yield Claim("Greatest difference from `savgol_filter`", "", f"{abs(ours - theirs).max():.0e}")
    yield Claim("Time over `savgol_filter`'s, 100,000 by 2 samples", "", f"{ours_s / theirs_s:.2f}")
    lowered_db = 10 * np.log10(noise.var() / ours.var())
    yield Claim("White noise lowered, 13 samples, degree 4", "5.55 dB", f"{lowered_db:.2f} dB")
    records = sorted(data.glob("mitdb/*.hea"))[::4]
    for snr_db in (None, 0, -6):
        added = "as they are" if snr_db is None else f"in white noise at {snr_db} dB"
        scores = compare(PolynomialEnergy, records, snr_db)
        yield Claim(f"QRS marks, {len(records)} MIT-BIH records {added}", "none", *scores)
    stressed = compare(PolynomialEnergy, stress_records(data))
    yield Claim("QRS marks, electrode motion at 12 to -6 dB", "none", *stressed)
