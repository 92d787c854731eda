"""The rhythm's phase and bicoherence: how well each tells fibrillation from sinus rhythm."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.stats import mannwhitneyu

from benchmarks.annotations import Floats, intervals, rhythms
from benchmarks.table import CLAIM_HEADINGS, Claim, data_folder, print_rows
from dsp_ext.methods.rhythm_features import BEATS, rhythm_features


def windows(data: Path) -> dict[str, Floats]:
    """Per rhythm, P, S and RMSSD in each successive window of afdb and nsrdb that is all of it."""
    found: dict[str, list[tuple[float, ...]]] = {"AFIB": [], "N": []}
    for header in sorted([*data.glob("afdb/*.hea"), *data.glob("nsrdb/*.hea")]):
        times_s, intervals_s = intervals(header.with_suffix(""))
        names = rhythms(header.with_suffix(""), times_s)
        for start in range(0, len(times_s) - BEATS, BEATS):
            name, *others = set(names[start : start + BEATS])
            series_s = intervals_s[start : start + BEATS]
            if name in found and not others and series_s.max() < 3:
                rmssd_s = np.sqrt(np.mean(np.diff(series_s) ** 2))
                found[name].append((*rhythm_features(series_s), rmssd_s))
    return {name: np.array(values) for name, values in found.items()}


def areas(found: dict[str, Floats]) -> Floats:
    """The AUC of each feature, taking higher for fibrillation as the author does."""
    pairs = len(found["AFIB"]) * len(found["N"])
    return mannwhitneyu(found["AFIB"], found["N"]).statistic / pairs


def rows(data: Path) -> Iterator[Claim]:
    found = windows(data)
    phase, bicoherence, rmssd = areas(found)
    counts = f"AUC, {len(found['AFIB'])} windows of fibrillation against {len(found['N'])} of sinus"
    peer = f"RMSSD {rmssd:.2f}"
    yield Claim(f"Rhythm phase, {counts}", "0.41 against 0.30 rad", f"{phase:.2f}", peer)
    yield Claim(f"Rhythm bicoherence, {counts}", "23.7 times larger", f"{bicoherence:.2f}", peer)


if __name__ == "__main__":
    print_rows(rows(data_folder()), CLAIM_HEADINGS)
