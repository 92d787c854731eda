"""The averaged beat's marks against those of LUDB's cardiologists."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from acquisition.opening import open_file
from acquisition.options import Options
from benchmarks.annotations import Floats, waves
from benchmarks.scoring import read_signals
from benchmarks.table import Row
from dsp_ext.ecg.averaging import BEFORE_S
from tests.support.log import Log

LEADS = {"ii": 1, "v5": 10}
NAMES = {"qrs_onset": "QRS onset", "qrs_end": "QRS end", "t_end": "T end", "p_onset": "P onset"}
SAME_BEAT_S = 0.15

Marked = tuple[Floats, dict[str, Floats]]
"""The time of each beat, and per mark the time in each beat, or NaN."""


def analyze(record: Path, *choices: str) -> Log:
    """What `vitalgate analyze --signal CHOICE` finds."""
    log = Log()
    for _ in open_file(record, choices, None, None).play(Options(), log.append):
        pass
    return log


def ours(record: Path, lead: str) -> Marked:
    """The last average's marks, laid on each beat but those that were called ventricular."""
    log = analyze(record, f"ecg={lead}")
    beats_s = Log(beat for beat in log.of("beat") if beat.label != "ventricular").t
    if not (averages := log.of("average")):
        return beats_s, {}
    last = averages[-1]
    latest_s = beats_s[np.abs(beats_s - last.t - BEFORE_S).argmin()]
    return beats_s, {name: beats_s - latest_s + last.t + s for name, s in last.marks.items()}


def neurokit(record: Path, lead: str) -> Marked:
    import neurokit2

    raw, rate_hz = read_signals(record)
    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ecg_clean(raw[:, LEADS[lead]], sampling_rate=rate_hz)
        peaks = neurokit2.ecg_findpeaks(clean, sampling_rate=rate_hz)["ECG_R_Peaks"]
        if len(peaks) < 4:  # It raises without a heart rate.
            return peaks / rate_hz, {}
        found = neurokit2.ecg_delineate(clean, peaks, sampling_rate=rate_hz, method="dwt")[1]
    keys = ("ECG_R_Onsets", "ECG_R_Offsets", "ECG_T_Offsets", "ECG_P_Onsets")
    marks = {name: np.array(found[key], float) for name, key in zip(NAMES, keys, strict=True)}
    return peaks / rate_hz, {name: rows / rate_hz for name, rows in marks.items()}


def errors_ms(data: Path, mark: Callable[[Path, str], Marked]) -> dict[str, Floats]:
    """Per mark, the error in each annotated beat of each lead; NaN where none was given."""
    errors = defaultdict(list)
    for header in sorted(data.glob("ludb/data/*.hea")):
        for lead in LEADS:
            beats_s, marks = mark(header, lead)
            for truth in waves(header.with_suffix(""), lead):
                near = np.flatnonzero(np.abs(beats_s - truth["qrs_peak"]) < SAME_BEAT_S)
                for name in NAMES.keys() & truth.keys():
                    given_s = marks[name][near[0]] if len(near) and name in marks else np.nan
                    errors[name].append(1000 * (given_s - truth[name]))
    return {name: np.array(errors[name]) for name in NAMES}


def rows(data: Path) -> Iterator[Row]:
    def cell(errors: Floats) -> str:
        return f"{np.nanmean(np.abs(errors)):.1f} ms in {np.mean(~np.isnan(errors)):.0%} of beats"

    mine, theirs = errors_ms(data, ours), errors_ms(data, neurokit)
    for name in NAMES:
        measure = f"{NAMES[name]}, LUDB, mean absolute error"
        yield Row(measure, cell(mine[name]), f"NeuroKit2 {cell(theirs[name])}")
