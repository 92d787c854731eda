"""The rhythms, intervals and waves that the databases' annotators marked."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.scoring import BEAT_SYMBOLS, _wfdb

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_WAVES = {"p": "p", "N": "qrs", "t": "t"}


def intervals(record: Path, without: str = "") -> tuple[Floats, Floats]:
    """The end and length of each interval that touches no beat with a symbol in `without`."""
    times_s, symbols, _ = _notes(record, "qrs" if record.with_suffix(".qrs").exists() else "atr")
    beats = np.isin(symbols, BEAT_SYMBOLS)
    times_s, wanted = times_s[beats], ~np.isin(symbols[beats], list(without))
    keep = wanted[1:] & wanted[:-1]
    return times_s[1:][keep], np.diff(times_s)[keep]


def rhythms(record: Path, times_s: Floats) -> NDArray[np.str_]:
    """The rhythm at each time, such as N or AFIB."""
    marked_s, _, texts = _notes(record, "atr")
    changes = np.char.startswith(texts, "(")
    names = np.array(["N", *(text.strip("(\0") for text in texts[changes])])
    return names[marked_s[changes].searchsorted(times_s, "right")]


def fibrillating(record: Path, times_s: Floats) -> Flags:
    return rhythms(record, times_s) == "AFIB"


def waves(record: Path, lead: str) -> list[dict[str, float]]:
    """Each LUDB beat's marks, in seconds, under names such as `qrs_peak` and `t_end`."""
    times_s, symbols, _ = _notes(record, lead)
    beats: list[dict[str, float]] = []
    before = "t"
    for i in np.flatnonzero(np.isin(symbols, list(_WAVES))):
        wave = _WAVES[symbols[i]]
        if wave == "p" or not beats or (wave == "qrs" and before != "p"):
            beats.append({})
        beats[-1][f"{wave}_peak"], before = times_s[i], wave
        for name, j, symbol in (("onset", i - 1, "("), ("end", i + 1, ")")):
            if 0 <= j < len(symbols) and symbols[j] == symbol:
                beats[-1][f"{wave}_{name}"] = times_s[j]
    return [beat for beat in beats if "qrs_peak" in beat]


@cache
def _notes(record: Path, extension: str) -> tuple[Floats, NDArray[np.str_], NDArray[np.str_]]:
    notes = _wfdb().rdann(str(record), extension)
    return notes.sample / notes.fs, np.array(notes.symbol), np.array(notes.aux_note)
