"""Score detected beats against reference beats."""

import importlib
import warnings
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike, NDArray

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


@dataclass(frozen=True)
class Score:
    """Counts of beats. Adding scores pools them."""

    matched: int = 0
    missed: int = 0
    invented: int = 0

    @property
    def f1(self) -> float:
        """From 0 to 1; 0 when there was nothing to compare."""
        return 2 * self.matched / max(1, 2 * self.matched + self.missed + self.invented)

    @property
    def sensitivity(self) -> float:
        return self.matched / max(1, self.matched + self.missed)

    @property
    def precision(self) -> float:
        return self.matched / max(1, self.matched + self.invented)

    def __add__(self, other: "Score") -> "Score":
        return Score(
            self.matched + other.matched, self.missed + other.missed, self.invented + other.invented
        )


def read_signals(record_path: str | Path) -> tuple[NDArray[np.float64], float]:
    """A WFDB record's (samples, channels) in physical units, and their rate in Hz."""
    record = _wfdb().rdrecord(str(record_path).removesuffix(".hea"))
    return np.ascontiguousarray(record.p_signal), record.fs


def reference_beats(record_path: str | Path, extension: str = "atr") -> NDArray[np.float64]:
    """The times of a WFDB record's annotated beats, in seconds."""
    return _marks_s(record_path, extension, BEAT_SYMBOLS)


def reference_symbols(record_path: str | Path) -> NDArray[np.str_]:
    """The symbol of each of `reference_beats`."""
    symbols = np.array(_wfdb().rdann(str(record_path).removesuffix(".hea"), "atr").symbol)
    return np.asarray(symbols[np.isin(symbols, BEAT_SYMBOLS)])


def flutter_spans(record_path: str | Path) -> list[tuple[float, float]]:
    """The start and end of each run of ventricular flutter, whose waves are not marked as beats."""
    starts_s, ends_s = (_marks_s(record_path, "atr", [symbol]) for symbol in "[]")
    return list(zip(starts_s, [*ends_s, np.inf], strict=False))


def match_beats(reference_s: ArrayLike, detected_s: ArrayLike, tolerance_s: float = 0.15) -> Score:
    """Pair beats one to one, in order of time, which gives the most pairs possible."""
    reference, detected = np.sort(reference_s).tolist(), np.sort(detected_s).tolist()
    matched = i = j = 0
    while i < len(reference) and j < len(detected):
        if abs(reference[i] - detected[j]) <= tolerance_s:
            matched, i, j = matched + 1, i + 1, j + 1
        elif reference[i] < detected[j]:
            i += 1
        else:
            j += 1
    return Score(matched, len(reference) - matched, len(detected) - matched)


def _marks_s(record_path: str | Path, extension: str, symbols: list[str]) -> NDArray[np.float64]:
    notes = _wfdb().rdann(str(record_path).removesuffix(".hea"), extension)
    return np.asarray(notes.sample[np.isin(notes.symbol, symbols)] / notes.fs)


def _wfdb() -> ModuleType:
    with warnings.catch_warnings(action="ignore"):  # It uses deprecated parts of pandas.
        return importlib.import_module("wfdb")
