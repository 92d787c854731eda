"""Irregular rhythm, variability, wave marks and derived leads: `python -m benchmarks.ecg`."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from acquisition.analyses.ecg.variability import WINDOW_S
from acquisition.analyses.patient import SETTLED_S
from benchmarks import irregularity, waves
from benchmarks.annotations import Flags, Floats, intervals, rhythms
from benchmarks.scoring import BEAT_SYMBOLS
from benchmarks.table import Row, data_folder, print_rows
from dsp_ext.ecg.variability import normal, powers, time_domain
from tests.support.log import Log

NOT_NORMAL = "".join(set(BEAT_SYMBOLS) - set("NLR"))
MEASURES = {"hrv_sdnn": "SDNN", "hrv_rmssd": "RMSSD", "hrv_lf": "LF", "hrv_hf": "HF"}


def measures(times_s: Floats, intervals_s: Floats) -> Floats:
    """The `MEASURES` of normal intervals, or NaN."""
    spread, bands = time_domain(times_s, intervals_s), powers(times_s, intervals_s)
    return np.array([*(spread or [np.nan] * 2)[:2], *(bands or [np.nan] * 2)])


def verdicts(record: Path, log: Log) -> tuple[Flags, Floats]:
    """Each second's truth and `irregular_rhythm`, NaN for none."""
    vitals = log.of("vital", name="irregular_rhythm")
    return rhythms(record, vitals.t) == "AFIB", np.array(vitals.values, dtype=float)


def variability_errors(record: Path, log: Log) -> list[Floats]:
    """Every five minutes, the relative error against the annotated normal beats."""
    times_s, intervals_s = intervals(record, without=NOT_NORMAL)
    errors = []
    for now_s in np.arange(WINDOW_S + 5, times_s[-1:].sum(), WINDOW_S):
        age_s = now_s - SETTLED_S - times_s
        inside = (age_s >= 0) & (age_s < WINDOW_S)
        if intervals_s[inside].sum() > WINDOW_S / 2:
            shown = {vital.name: vital.value for vital in log.of("vital", t=now_s)}
            given = np.array([shown[name] for name in MEASURES], dtype=float)
            errors.append(given / measures(times_s[inside], intervals_s[inside]) - 1)
    return errors


def signal_rows(data: Path) -> Iterator[Row]:
    shown, errors = [], []
    for header in sorted(data.glob("mitdb/*.hea")):
        log = waves.analyze(header, "ecg=1,2")
        shown.append(verdicts(header.with_suffix(""), log))
        errors += variability_errors(header.with_suffix(""), log)
    truth, values = map(np.concatenate, zip(*shown, strict=True))
    known = ~np.isnan(values)
    sensitivity, specificity = irregularity.rates([(truth[known], values[known] > 0)])
    yield Row(
        "Fibrillation by time, sensitivity / specificity, MIT-BIH signals",
        f"{sensitivity:.1f} / {specificity:.1f} %, answering {known[truth].mean():.0%} / "
        f"{known[~truth].mean():.0%} of the time",
    )
    yield Row("Variability, MIT-BIH signals against their normal beats", _differences(errors))


def neurokit_differences(data: Path) -> list[Floats]:
    """In the first five minutes of each hour of nsrdb that hold only normal beats."""
    import neurokit2

    differences = []
    for header in sorted(data.glob("nsrdb/*.hea")):
        times_s, intervals_s = intervals(header.with_suffix(""))
        for start_s in np.arange(0, times_s[-1] - WINDOW_S, 3600):
            inside = (times_s >= start_s) & (times_s < start_s + WINDOW_S)
            ends_s, lengths_s = times_s[inside], intervals_s[inside]
            if lengths_s.sum() > 0.98 * WINDOW_S and normal(ends_s, lengths_s).all():
                given = {"RRI": 1000 * lengths_s, "RRI_Time": ends_s}
                with warnings.catch_warnings(action="ignore"):
                    spread = neurokit2.hrv_time(given)
                    bands = neurokit2.hrv_frequency(given, normalize=False)
                theirs = [spread.HRV_SDNN, spread.HRV_RMSSD, bands.HRV_LF, bands.HRV_HF]
                differences.append(measures(ends_s, lengths_s) / np.ravel(theirs) - 1)
    return differences


def worst_lead_error_uv(data: Path) -> float:
    """The 12 leads from I, II and V1 to V6, against those recorded."""
    worst_mv = 0.0
    for header in sorted(data.glob("twelve_lead/*.hea")):
        recorded = waves.analyze(header, "ecg=1,2,3,4,5,6,7,8,9,10,11,12").of("wave", signal="ecg")
        derived = waves.analyze(header, "ecg=1,2,7,8,9,10,11,12").of("wave", signal="ecg12")
        errors_mv = (derived.data - recorded.data)[250:]  # Each lead's filter starts by itself.
        worst_mv = max(worst_mv, np.sqrt(np.nanmean(errors_mv**2, axis=0)).max())
    return 1000 * float(worst_mv)


def _differences(relative: list[Floats]) -> str:
    medians = np.nanmedian(np.abs(relative), axis=0)
    cells = (f"{name} {m:.1%}" for name, m in zip(MEASURES.values(), medians, strict=True))
    return f"median difference in {len(relative)} windows: {', '.join(cells)}"


def rows(data: Path) -> Iterator[Row]:
    yield from irregularity.rows(data)
    yield from waves.rows(data)
    yield from signal_rows(data)
    yield Row("Variability, nsrdb, against NeuroKit2", _differences(neurokit_differences(data)))
    yield Row("Derived leads, worst RMS error", f"{worst_lead_error_uv(data):.1f} uV")


if __name__ == "__main__":
    print_rows(rows(data_folder()))
