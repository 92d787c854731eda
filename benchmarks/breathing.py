"""Breathing rate on BIDMC, Challenge 2015 and a camera's PPG, as the pipeline publishes it.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.breathing
"""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.bidmc import RATE_HZ, Floats, Record, challenge_records, records
from benchmarks.table import Row, data_folder, print_rows
from tests.support.arrays import play, series
from tests.support.log import Log

WINDOW_S = 32
ENDS_S = np.arange(WINDOW_S, 481, WINDOW_S)
CHALLENGE_ENDS_S = np.arange(38, 111, 12)
WRONG = 4


def rates(breaths_s: Floats) -> Floats:
    """In each window, from the mean interval; NaN without one."""
    windows = (breaths_s[(breaths_s >= end_s - WINDOW_S) & (breaths_s < end_s)] for end_s in ENDS_S)
    return np.array([60 / np.diff(each).mean() if len(each) > 1 else np.nan for each in windows])


def errors(record: Record, found: Floats) -> Floats:
    """Against the mean of the two annotators, in each window where both give a rate."""
    truth = np.mean([rates(marks_s) for marks_s in record.breaths_s], axis=0)
    return np.asarray(np.abs(found - truth)[~np.isnan(truth)])


def published(log: Log, ends_s: Floats = ENDS_S) -> Floats:
    """The latest report at the end of each window."""
    times_s, values = series(log, "resp_rate")
    return np.asarray(values[times_s.searchsorted(ends_s, side="right") - 1])


def impedance_rates(record: Record) -> Floats:
    """Nobody marked these breaths, so a window counts only where their peaks come evenly."""
    band = signal.butter(2, (0.07, 1), "band", fs=record.rate_hz, output="sos")
    wave = signal.sosfiltfilt(band, np.nan_to_num(record.signal("RESP")))
    found = np.full(len(CHALLENGE_ENDS_S), np.nan)
    for index, end in enumerate(CHALLENGE_ENDS_S * record.rate_hz):
        window = wave[end - WINDOW_S * record.rate_hz : end]
        peaks, _ = signal.find_peaks(window, prominence=window.std() + 1e-9)
        apart_s = np.diff(peaks) / record.rate_hz
        if len(apart_s) > 2 and apart_s.sum() > 20 and apart_s.std() < 0.2 * apart_s.mean():
            found[index] = 60 / apart_s.mean()
    return found


def neurokit_rates(record: Record) -> Floats:
    """Its breathing from the ECG's rate, over the whole record."""
    with warnings.catch_warnings(action="ignore"):
        import neurokit2

        peaks, length = np.round(record.beats_s * RATE_HZ).astype(int), len(record.signal("ecg"))
        wave = neurokit2.ecg_rsp(neurokit2.signal_rate(peaks, RATE_HZ, length), RATE_HZ)
        return rates(neurokit2.rsp_findpeaks(wave, RATE_HZ)["RSP_Peaks"] / RATE_HZ)


def summarise(each_errors: Iterable[Floats]) -> tuple[float, float]:
    """The mean error of the windows that were answered, and their share."""
    pooled = np.concatenate(list(each_errors))
    return float(np.nanmean(pooled)), float(np.isfinite(pooled).mean())


def camera_row(name: str, paths: Iterable[Path]) -> Row:
    """Each report, against the capnograph's mean over the 32 s before it."""
    misses, alarms = [], 0
    for path in paths:
        reference = path.with_name(f"{path.name.split('_')[0]}_reference.csv")
        truth = np.loadtxt(reference, skiprows=1, delimiter=",")[:, 1]
        truth = np.convolve(np.where(truth > 0, truth, np.nan), np.ones(WINDOW_S) / WINDOW_S)
        log = play(30, frame_s=10, ppg={"green": np.loadtxt(path, skiprows=1)})
        times_s, found = series(log.between(WINDOW_S, len(truth) - WINDOW_S), "resp_rate")
        wanted = truth[times_s.astype(int)]
        misses.append(abs(found - wanted)[np.isfinite(wanted)])
        alarms += len({each.since for each in log.of("alarm", name="resp_rate_low")} - {None})
    pooled = np.concatenate(misses)
    answered, wrong = np.isfinite(pooled).mean(), (pooled > 4).sum() / np.isfinite(pooled).sum()
    words = f"{100 * answered:.0f} % answered, {100 * wrong:.1f} % wrong, {alarms} slow alarms"
    return Row(name, words)


def rows(data: Path) -> Iterator[Row]:
    def words(each_errors: Iterable[Floats]) -> str:
        error, share = summarise(each_errors)
        return f"{error:.2f} a minute, answering {100 * share:.0f} %"

    def ours(*kinds: str) -> str:
        return words(errors(each, published(each.play(*kinds))) for each in chosen)

    hands = sorted(data.glob("camera-hypoxaemia/*t.csv"))
    yield camera_row("Breathing rate, camera", hands)
    yield camera_row("The same, the person set aside", [p for p in hands if "100005" in p.name])
    chosen, measure = records(data), "Breathing rate, BIDMC, 32 s windows"
    yield Row(measure, ours("ecg", "ppg"))
    peer = words(errors(each, neurokit_rates(each)) for each in chosen)
    yield Row("The same from the ECG alone", ours("ecg"), f"NeuroKit2 {peer}")
    yield Row("The same from the PPG alone", ours("ppg"))


if __name__ == "__main__":
    print_rows(rows(data_folder()))
