"""What a sketch's first samples tell of its columns."""

import re
from collections.abc import Sequence

import numpy as np

from acquisition.drivers.serial.blocks import Rows
from acquisition.drivers.serial.lines.timing import WRAP, pace
from firmware_protocol.lines import Decoder, Layout, Line

TELLING_SAMPLES = 16
TICKS_S = (1e-3, 1e-6, 1.0)
TICK_TOLERANCE = 0.03
LIGHT_COUNTS = 4096
"""Beyond any board's own converter, and so from a light sensor."""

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
        if line.shape in layout.shapes and (row := layout.complete(line))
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
    if all(line.says_off and len(line.values) == 1 for line in lines):
        return {"ecg": [1]}
    layout = Layout(lines)
    rows, _ = samples(layout, lines)
    if len(rows) < TELLING_SAMPLES or len(rows) * len(layout.shapes) < len(lines) / 3:
        return {}
    named: dict[str, list[int]] = {}
    unnamed: dict[str, list[int]] = {}
    for number, (name, column) in enumerate(zip(layout.names, rows.T, strict=True), 1):
        words = set(re.findall("[a-z]+", name.lower()))
        if kind := next((kind for kind in _WORDS if words & _WORDS[kind]), None):
            named.setdefault(kind, []).append(number)
        elif len(layout.names) == 1 or steps(column) is None:
            is_light = LIGHT_COUNTS <= np.median(column) < np.inf
            unnamed.setdefault("ppg" if is_light else "ecg", []).append(number)
    named.pop("time", None)
    return named or {kind: numbers[:1] for kind, numbers in unnamed.items()}
