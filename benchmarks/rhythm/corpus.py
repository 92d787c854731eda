"""Whole records as labelled strips, for training.

Where a database marks no beats, the clear ones of the QRS detector stand in for them.
"""

import tomllib
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from benchmarks import annotated, scoring
from benchmarks.rhythm.sources import FIBRILLATING, Source
from dsp_ext.ecg import BeatDetector
from dsp_ext.ecg.rhythm.network import RATE_HZ

Floats = NDArray[np.floating]

COUNTED, IN_RUN, IN_FIBRILLATION = range(3)
CLEAR_QUALITY = 0.7
RUN_BEATS, RUN_INTERVAL_S = 3, 0.7
SPANS = tomllib.loads(Path(__file__).with_name("spans.toml").read_text())


@dataclass
class Strip:
    wave: Floats
    beats: Floats
    """In rows."""
    ventricular: Floats
    """For each beat 1, 0, or NaN where that is unknown."""
    tracks: Floats
    """For each row 1, 0 or NaN: whether all its beats are marked, in a run, and in fibrillation."""

    def mark(self, start_s: float, stop_s: float, values: tuple[float, float, float]) -> None:
        self.tracks[max(round(start_s * RATE_HZ), 0) : round(stop_s * RATE_HZ)] = values

    def mark_runs(self, value: float) -> None:
        """Label each run of ventricular beats; a slow one is neither a run nor its opposite."""
        for is_run, numbers in groupby(range(len(self.beats)), lambda i: self.ventricular[i] == 1):
            if len(run := self.beats[list(numbers)]) >= RUN_BEATS and is_run:
                interval = np.median(np.diff(run))
                rows = slice(max(int(run[0] - 20), 0), int(run[-1] + 0.6 * interval))
                self.tracks[rows, IN_RUN] = value if interval < RUN_INTERVAL_S * RATE_HZ else np.nan


def conditioned(path: Path, leads: list[int]) -> Floats:
    raw, rate_hz = scoring.read_signals(path)
    wave, delay_s = annotated.condition(raw[:, [lead - 1 for lead in leads]], rate_hz)
    return wave[round(delay_s * RATE_HZ) :][: round(len(raw) * RATE_HZ / rate_hz)]


def read(source: Source) -> Strip:
    wave = conditioned(source.path, source.signals()["ecg"])
    label = {"mitdb": _annotated, "cudb": _unclassified}.get(source.database)
    strip = label(source, wave) if label else _detected(wave)
    if source.database == "cinc2015":
        _mark_alarm(strip, source)
    for start_s, stop_s, rhythm in source.rhythms():
        if rhythm in FIBRILLATING:
            strip.mark(start_s, stop_s, (0, 1, 1))
        elif source.database != "mitdb" and rhythm in _OTHER_RHYTHMS:
            strip.mark(start_s, stop_s, _OTHER_RHYTHMS[rhythm])
    strip.tracks[np.isnan(wave).all(axis=1)] = 0, np.nan, np.nan
    strip.wave = np.nan_to_num(wave).astype(np.float32, order="C")
    return strip


_OTHER_RHYTHMS = {
    "VT": (0, 1, np.nan),  # Much of it cannot be told from flutter.
    "NOISE": (0, np.nan, np.nan),
    "ASYS": (0, np.nan, np.nan),
    "HGEA": (0, np.nan, 0),
    "VER": (0, np.nan, 0),
}


def _annotated(source: Source, wave: Floats) -> Strip:
    record = annotated.load(source.path)
    ventricular = np.isin(record.symbols, annotated.VENTRICULAR).astype(float)
    tracks = np.tile(np.float16([1, 0, 0]), (len(wave), 1))
    strip = Strip(wave, record.beats_s * RATE_HZ, ventricular, tracks)
    strip.mark_runs(1)
    ventricular[record.symbols == annotated.FUSION] = np.nan
    return strip


def _unclassified(source: Source, wave: Floats) -> Strip:
    """CUDB marks beats without their kind, and none where it cannot be read."""
    beats = RATE_HZ * scoring.reference_beats(source.path)
    tracks = np.tile(np.float16([0, np.nan, np.nan]), (len(wave), 1))
    for first, second in pairwise(beats.astype(int)):
        if second - first < 3 * RATE_HZ:
            tracks[first:second] = 1, 0 if second - first > 0.42 * RATE_HZ else np.nan, 0
    return Strip(wave, beats, np.full(len(beats), np.nan), tracks)


def _detected(wave: Floats) -> Strip:
    found = BeatDetector(RATE_HZ, wave.shape[1]).process(wave)
    beats = RATE_HZ * np.array([beat.position_s for beat in found])
    clear = np.array([beat.quality >= CLEAR_QUALITY for beat in found], dtype=bool)
    kinds = np.array([beat.label == "ventricular" for beat in found], dtype=float)
    strip = Strip(wave, beats, np.where(clear, kinds, np.nan), np.zeros((len(wave), 3), np.float16))
    if len(intervals := np.diff(beats)) > 4:
        # A long interval may hide a beat that the detector missed.
        usual = intervals < 1.6 * median_filter(intervals, 9, mode="mirror")
        for number in np.flatnonzero(clear[1:] & clear[:-1] & usual):
            strip.tracks[int(beats[number]) - 20 : int(beats[number + 1]) + 20, COUNTED] = 1
    strip.mark_runs(np.nan)
    return strip


def _mark_alarm(strip: Strip, source: Source) -> None:
    """Only the last seconds were judged. In a true alarm, what came before is in doubt."""
    if source.name[0] == "a" and source.is_true_alarm:
        strip.tracks[100 * RATE_HZ :, COUNTED] = 0  # P waves may have passed for beats.
    if source.name[0] not in "vf":
        return
    spans = [
        (rhythm, table[source.name]) for rhythm, table in SPANS.items() if source.name in table
    ]
    if not (source.is_true_alarm or spans):
        strip.tracks[110 * RATE_HZ : 120 * RATE_HZ, IN_RUN] = 0
        return
    strip.tracks[strip.tracks[:, COUNTED] == 0, IN_RUN:] = np.nan
    if not spans or spans[0][1][0] <= 106:
        strip.tracks[:] = 0, np.nan, np.nan
    for rhythm, (start_s, stop_s) in spans:
        strip.mark(start_s, stop_s, (0, 1, rhythm == "VF"))
