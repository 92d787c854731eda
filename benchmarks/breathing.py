"""Breathing rate on BIDMC, Challenge 2015 and a camera's PPG, as the pipeline publishes it.

Usage: VITALGATE_DATA=FOLDER python -m benchmarks.breathing
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import signal

from acquisition.alarms.limits import Bed
from acquisition.analyses import ANALYSES
from acquisition.analyses.ecg.beats import Beats
from acquisition.analyses.joint import EcgBreathing
from benchmarks.bidmc import CHANNELS, RATE_HZ, Floats, Record, challenge_records, records
from benchmarks.table import Row, data_folder, print_rows
from tests.support.arrays import play, series
from tests.support.log import Log

WINDOW_S = 32
ENDS_S = np.arange(WINDOW_S, 481, WINDOW_S)
CHALLENGE_ENDS_S = np.arange(34, 111, 4)
WRONG = 4
APNOEA_S = 20
CAMERA_SET_ASIDE = "100005"
SOURCES = {"ECG and PPG": ("ecg", "ppg"), "ECG alone": ("ecg",), "PPG alone": ("ppg",)}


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


def watch(rate_hz: float, **signals: dict[str, Floats]) -> Log:
    """With the apnoea alarm on, and without the ECG's analyses that breathing does not need."""
    with patch.dict(ANALYSES, ecg=(Beats, EcgBreathing)):
        log: Log = play(rate_hz, bed=Bed(apnoea_s=APNOEA_S), **signals)
    return log


def watch_record(record: Record, *kinds: str) -> Log:
    return watch(record.rate_hz, **{k: {CHANNELS[k]: record.signal(k)} for k in kinds})


def alarms(logs: Iterable[Log], name: str) -> int:
    return sum(len({each.since for each in log.of("alarm", name=name)} - {None}) for log in logs)


def words(each_errors: Iterable[Floats], logs: Sequence[Log] = ()) -> str:
    pooled = np.concatenate(list(each_errors))
    error, share = summarise([pooled])
    wrong = (pooled > WRONG).mean() / share
    text = f"{100 * share:.0f} % answered, {100 * wrong:.1f} % wrong, mean error {error:.2f}"
    if not logs:
        return text
    hours = sum(len(log.of("vital", name="resp_rate")) for log in logs) / 3600
    slow, apnoea = alarms(logs, "resp_rate_low"), alarms(logs, "apnoea")
    return f"{text}; {slow} slow and {apnoea} apnoea alarms in {hours:.1f} h"


def camera_errors(path: Path, log: Log) -> Floats:
    """Each report, against the capnograph's mean over the 32 s before it."""
    reference = path.with_name(f"{path.name.split('_')[0]}_reference.csv")
    truth = np.loadtxt(reference, skiprows=1, delimiter=",")[:, 1]
    truth = np.convolve(np.where(truth > 0, truth, np.nan), np.ones(WINDOW_S) / WINDOW_S)
    times_s, found = series(log.between(WINDOW_S, len(truth) - WINDOW_S), "resp_rate")
    wanted = truth[times_s.astype(int)]
    return np.asarray(abs(found - wanted)[np.isfinite(wanted)])


def camera_rows(data: Path) -> Iterator[Row]:
    paths = sorted(data.glob("camera-hypoxaemia/*t.csv"))
    logs = [watch(30, ppg={"green": np.loadtxt(path, skiprows=1)}) for path in paths]
    misses = {path: camera_errors(path, log) for path, log in zip(paths, logs, strict=True)}
    yield Row("Breathing rate, camera", words(misses.values(), logs))
    aside = (each for path, each in misses.items() if path.name.startswith(CAMERA_SET_ASIDE))
    yield Row("Of them, the person set aside", words(aside))


def bidmc_rows(data: Path) -> Iterator[Row]:
    chosen = records(data)
    peer = words(errors(each, neurokit_rates(each)) for each in chosen)
    for name, kinds in SOURCES.items():
        logs = [watch_record(each, *kinds) for each in chosen]
        misses = (errors(each, published(log)) for each, log in zip(chosen, logs, strict=True))
        beside = f"NeuroKit2 {peer}" if kinds == ("ecg",) else ""
        yield Row(f"Breathing rate, BIDMC, {name}", words(misses, logs), beside)


def challenge_rows(data: Path) -> Iterator[Row]:
    for name, kinds in SOURCES.items():
        chosen = challenge_records(data, "II", "RESP", *(CHANNELS[kind] for kind in kinds))
        logs = [watch_record(each, *kinds) for each in chosen]
        misses = [
            abs(published(log, CHALLENGE_ENDS_S) - truth)[np.isfinite(truth)]
            for log, truth in zip(logs, map(impedance_rates, chosen), strict=True)
        ]
        measure = f"Breathing rate, {len(chosen)} records of Challenge 2015, {name}"
        yield Row(measure, words(misses, logs))
        aside = (miss for miss, each in zip(misses, chosen, strict=True) if each.group % 3 == 0)
        yield Row("Of them, the groups set aside", words(aside))


def rows(data: Path) -> Iterator[Row]:
    yield from camera_rows(data)
    yield from bidmc_rows(data)
    yield from challenge_rows(data)


if __name__ == "__main__":
    print_rows(rows(data_folder()))
