"""Chooses the limits of the label `supraventricular`, and cross-validates them by record.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.supraventricular
"""

from itertools import product

import numpy as np

from benchmarks.annotated import Floats, Record, arrhythmia
from benchmarks.beats import find_beats
from benchmarks.scoring import Score, match_beats
from benchmarks.table import data_folder
from dsp_ext.ecg.qrs.prematurity import Prematurity

SYMBOLS = ["A", "a", "J", "S"]
LIMITS = list(product([0.1, 0.13, 0.16, 0.2, 0.25], [6, 9, 12], [0.015, 0.02, 0.03]))
CLEAR = 0.5


def score(record: Record, found_s: Floats) -> Score:
    reference_s = record.beats_s[np.isin(record.symbols, SYMBOLS)]
    return match_beats(*(each[record.scored(each)] for each in (reference_s, found_s)))


def scores(record: Record) -> list[Score]:
    """By each set of limits, and last by the detector's own labels."""
    times_s, beats = find_beats(*record.signals())
    labels = np.array([beat.label or "" for beat in beats])
    plain = np.isin(labels, ["normal", "supraventricular"])
    plain &= [beat.quality > CLEAR for beat in beats]
    usable = plain[1:] & plain[:-1] & [beat.unbroken for beat in beats[1:]]
    intervals_s = (np.diff(times_s) * usable).tolist()
    early = (list(map(Prematurity(*limits).judge, intervals_s)) for limits in LIMITS)
    found_s = [*(times_s[1:][each] for each in early), times_s[labels == "supraventricular"]]
    return [score(record, each) for each in found_s]


def best(by_record: list[list[Score]]) -> int:
    return max(range(len(LIMITS)), key=lambda i: sum((each[i] for each in by_record), Score()).f1)


def main() -> None:
    by_record = [scores(record) for record in arrhythmia(data_folder())]
    print("limits:", LIMITS[best(by_record)])
    left_out = [each[best(by_record[:i] + by_record[i + 1 :])] for i, each in enumerate(by_record)]
    for name, found in (("as built", [each[-1] for each in by_record]), ("left out", left_out)):
        total = sum(found, Score())
        print(f"{name}: sensitivity {total.sensitivity:.1%}, precision {total.precision:.1%}")


if __name__ == "__main__":
    main()
