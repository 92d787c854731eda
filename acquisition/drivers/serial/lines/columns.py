"""What a sketch's first samples tell of its columns."""

import re
from collections.abc import Sequence

import numpy as np

from acquisition.drivers.serial.blocks import Rows
from acquisition.drivers.serial.lines.timing import WRAP, pace
from firmware_protocol.lines import OFF, Decoder, Layout, Line

TELLING_SAMPLES = 16
TICKS_S = (1e-3, 1e-6, 1.0)
TICK_TOLERANCE = 0.03
LIGHT_COUNTS = 4096
"""Beyond any board's own converter, and so from a light sensor."""
WAVE_SHARE = 0.1
"""A wave changes on more of its lines than this; a rate or a plotter's bound does not."""

_WORDS = {
    "time": {"t", "time", "timestamp", "ms", "us", "millis", "micros"},
    "ecg": {"ecg", "ekg"},
    "ppg": {"ppg", "red", "r", "ir", "infrared", "pleth", "pulse"},
}


def samples(layout: Layout, lines: Sequence[Line]) -> tuple[Rows, list[int]]:
    """The rows, and the number of the line that completed each."""
    rows = {
        number: row
        for number, line in enumerate(lines)
        if (fitted := layout.fit(line)) and (row := layout.complete(fitted))
    }
    return np.array(list(rows.values())), list(rows)


def steps(column: Rows) -> Rows | None:
    """From each value to the next, if the column only ever rises, as a clock does."""
    if not np.isfinite(column).all():
        return None
    found: Rows = np.diff(column) % WRAP
    return found if 0 < found.sum() < WRAP / 2 else None


def tick_s(column: Rows, arrivals_s: Rows) -> float | None:
    """The column's unit, if it keeps time with the arrivals."""
    if (rises := steps(column)) is None:
        return None
    ticks_per_s = pace(np.cumsum([0, *rises]), arrivals_s)
    return next((s for s in TICKS_S if abs(ticks_per_s * s - 1) < TICK_TOLERANCE), None)


def guess_signals(heard: bytes) -> dict[str, list[int]]:
    """Columns from 1 for each kind; nothing unless most of the text is samples."""
    lines = Decoder().feed(heard)
    if len(lines) < TELLING_SAMPLES:
        return {}
    lines_on = [line for line in lines if line.values != (OFF,)]
    if len(lines_on) < TELLING_SAMPLES <= len(lines) - len(lines_on):
        return {"ecg": [1]}
    lines = lines_on
    layout = Layout(lines)
    rows, _ = samples(layout, lines)
    if len(rows) < TELLING_SAMPLES or len(rows) * len(layout.shapes) < len(lines) / 3:
        return {}
    named: dict[str, list[int]] = {}
    unnamed: dict[str, list[int]] = {}
    is_clock = [rows.shape[1] > 1 and steps(column) is not None for column in rows.T]
    moves = np.mean(rows[1:] != rows[:-1], axis=0) > WAVE_SHARE
    has_wave = np.any(moves & ~np.array(is_clock))
    for number, (name, column) in enumerate(zip(layout.names, rows.T, strict=True), 1):
        words = {word.lower() for word in re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)}
        if has_wave and not moves[number - 1] and not words & _WORDS["ecg"]:
            continue
        if kind := next((kind for kind in _WORDS if words & _WORDS[kind]), None):
            named.setdefault(kind, []).append(number)
        elif not is_clock[number - 1]:
            is_light = name == "S" or LIGHT_COUNTS <= np.median(column) < np.inf
            unnamed.setdefault("ppg" if is_light else "ecg", []).append(number)
    named.pop("time", None)
    return named or {kind: numbers[:1] for kind, numbers in unnamed.items()}
