"""An annotated ECG, and the scores of what is detected in it."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks import scoring
from benchmarks.scoring import Score, match_beats
from dsp_ext.conditioning import BANDS, Conditioner

Floats = NDArray[np.float64]

BAND = replace(BANDS["ecg"], despiked=True)
MAINS_HZ = 60
UNSCORED_S = 300
NOISE_STRESS = ("e12", "e06", "e00", "e_6")
VENTRICULAR = ["V", "r", "E"]
FUSION = "F"


@dataclass(frozen=True)
class Record:
    path: Path
    beats_s: Floats
    symbols: NDArray[np.str_]
    flutter_s: list[tuple[float, float]]

    def signals(self, leads: int = 2) -> tuple[Floats, float]:
        raw, rate_hz = scoring.read_signals(self.path)
        return np.ascontiguousarray(raw[:, :leads]), rate_hz

    def score_beats(self, detected_s: Floats) -> Score:
        """Flutter waves are not marked as beats, so any that is detected counts as invented."""
        return match_beats(*(each[each > UNSCORED_S] for each in (self.beats_s, detected_s)))

    def score_ectopics(self, ventricular_s: Floats, *, fusion: bool = False) -> Score:
        """As in EC57, flutter is not scored; nor are fusion beats, unless asked for as normal."""
        reference_s = self.beats_s[np.isin(self.symbols, VENTRICULAR)]
        if not fusion:
            ventricular_s = ventricular_s[self.symbols_at(ventricular_s) != FUSION]
        return match_beats(*(each[self.scored(each)] for each in (reference_s, ventricular_s)))

    def scored(self, times_s: Floats, from_s: float = UNSCORED_S) -> NDArray[np.bool_]:
        keep = times_s > from_s
        for start_s, end_s in self.flutter_s:
            keep &= (times_s < start_s) | (times_s > end_s)
        return keep

    def symbols_at(self, times_s: Floats, within_s: float = 0.15) -> NDArray[np.str_]:
        """That of the reference beat so near to each time, or an empty one."""
        nearest = np.searchsorted((self.beats_s[:-1] + self.beats_s[1:]) / 2, times_s)
        near = np.abs(self.beats_s[nearest] - times_s) <= within_s
        return np.where(near, self.symbols[nearest], "")


@cache
def load(path: Path) -> Record:
    beats_s, symbols = scoring.reference_beats(path), scoring.reference_symbols(path)
    return Record(path, beats_s, symbols, scoring.flutter_spans(path))


def arrhythmia(data: Path) -> list[Record]:
    return [load(path) for path in sorted(data.glob("mitdb/*.hea"))]


def noise_stress(data: Path) -> list[Record]:
    return [load(path) for db in NOISE_STRESS for path in sorted(data.glob(f"nstdb/*{db}.hea"))]


def condition(raw: Floats, rate_hz: float) -> tuple[Floats, float]:
    """The wave as the gateway filters and ends it, and its delay."""
    return condition_paced(raw, rate_hz)[:2]


def condition_paced(raw: Floats, rate_hz: float) -> tuple[Floats, float, Floats]:
    """The same, and the positions in that wave of the pacing spikes that were taken out."""
    conditioner = Conditioner(BAND, raw.shape[1], rate_hz, MAINS_HZ)
    ending = np.full((round(3 * rate_hz), raw.shape[1]), np.nan)
    wave, delay_s = conditioner.process(raw), conditioner.delay_s
    spikes_s = len(raw) / rate_hz + delay_s - np.array(conditioner.spike_ages_s)
    return np.vstack([wave, conditioner.process(ending)]), delay_s, spikes_s
