"""Strips as inline SVG, in millimetres, so that a page printed at its own size is true to scale."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import NDArray

from acquisition.reports.clock import Clock
from acquisition.reports.strips import Strip
from acquisition.reports.words import title_of
from streaming.messages import Beat, Wave
from streaming.text import printable

MM_PER_S = 25
WIDTH_MM = 180
ROW_S = WIDTH_MM / MM_PER_S
GAINS_MM_PER_MV = (10, 5, 2.5)
LEAST_MM, MOST_MM, PLAIN_MM = 15, 35, 15
LABEL_MM = 4
LANES_PER_PAGE = 6

_USUAL_LEAD = re.compile(r"(.*\W|ML)?II", re.IGNORECASE)
_LETTERS = {"normal": "N", "ventricular": "V", "supraventricular": "S"}
_SOURCES = {"abdominal": "maternal"}

Floats = NDArray[np.float64]


@dataclass
class _Lane:
    title: str
    times_s: Floats
    heights_mm: Floats
    """Down from the lane's top."""
    height_mm: int
    beats: Sequence[Beat]


def draw(strip: Strip, channels: int, clock: Clock) -> str:
    """A picture for each row of paper, with up to so many channels of each signal."""
    lanes = [lane for signal in strip.signals for lane in _lanes(strip, signal, channels)]
    if not lanes:
        return "<p>There are no samples of that time.</p>"
    rows = range(round((strip.stop_s - strip.start_s) / ROW_S))
    return "".join(
        _row(lanes[first : first + LANES_PER_PAGE], strip.start_s + row * ROW_S, strip.marks, clock)
        for row in rows
        for first in range(0, len(lanes), LANES_PER_PAGE)
    )


def _lanes(strip: Strip, signal: str, channels: int) -> Iterator[_Lane]:
    if not (waves := strip.waves.get(signal)):
        return
    times_s, data = _joined(waves)
    inside = (times_s >= strip.start_s) & (times_s <= strip.stop_s)
    times_s, data, names, unit = times_s[inside], data[inside], waves[0].channels, waves[0].unit
    known = [column for column in range(len(names)) if np.isfinite(data[:, column]).any()]
    if len(known) > channels:
        known.sort(key=lambda column: not _USUAL_LEAD.fullmatch(names[column]))
    beats = strip.beats.get(_SOURCES.get(signal, signal), [])
    for index, column in enumerate(known[: 1 if signal == "ppg" else channels]):
        values, title = data[:, column], title_of(signal)
        if names[column].startswith(f"{title} "):
            title = names[column]
        elif names[column].casefold() not in (signal, title.casefold()):
            title += f": {names[column]}"
        if signal == "ppg" and np.nansum(np.diff(values) ** 3) < 0:
            values = -values  # Raw light falls with the pulse, and a pleth rises.
        low, high = np.nanpercentile(values, (0.1, 99.9))
        span = (high - low) or 1.0
        if signal == "ecg" and unit == "mV":
            gain = next((g for g in GAINS_MM_PER_MV if g * span <= MOST_MM), GAINS_MM_PER_MV[-1])
            height_mm = min(max(5 * math.ceil(gain * (high - low) / 5 + 0.4), LEAST_MM), MOST_MM)
            title += f", {gain:g} mm/mV"
        else:
            height_mm, gain = PLAIN_MM, (PLAIN_MM - 2) / span
            title += "" if signal == "ppg" else f", {high - low:.2g} {unit} from lowest to highest"
        # What leaves the lane stays out of sight, and is never drawn as a flat line.
        heights_mm = np.clip(height_mm / 2 - gain * (values - (low + high) / 2), -99, 199)
        yield _Lane(title, times_s, heights_mm, height_mm, () if index else beats)


def _joined(waves: Sequence[Wave]) -> tuple[Floats, Floats]:
    """Times and samples, with a row of NaN in each gap."""
    times_s, data, due_s = [], [], waves[0].t
    for wave in waves:
        if abs(wave.t - due_s) > 1 / wave.rate:
            times_s.append(np.array([due_s]))
            data.append(np.full((1, len(wave.channels)), np.nan, np.float32))
        times_s.append(wave.times)
        data.append(wave.data)
        due_s = wave.end
    return np.concatenate(times_s), np.concatenate(data).astype(np.float64)


def _row(
    lanes: Sequence[_Lane], start_s: float, marks: Sequence[tuple[float, str]], clock: Clock
) -> str:
    parts: list[str] = []
    top_mm = 0
    for lane in lanes:
        if lane.beats:
            parts += _beats(lane.beats, start_s, top_mm + LABEL_MM - 1)
            top_mm += LABEL_MM
        caption = f"{clock.at(start_s)}  {lane.title}" if lane is lanes[0] else lane.title
        parts.append(
            f'<svg y="{top_mm}" width="{WIDTH_MM}" height="{lane.height_mm}">'
            f"{_grid(lane.height_mm)}"
            f'<path class="trace" transform="scale(.01)" d="{_trace(lane, start_s)}"/></svg>'
        )
        top_mm += lane.height_mm + 3
        parts.append(f'<text y="{top_mm - 0.6}">{escape(printable(caption))}</text>')
    for time_s, text in marks:
        if 0 <= (x := (time_s - start_s) * MM_PER_S) < WIDTH_MM:
            parts.append(f'<path class="mark" d="M{x:.1f} {LABEL_MM}V{top_mm - 3}"/>')
            place = f'x="{min(x + 0.7, WIDTH_MM - 2 * len(text)):.1f}" y="{LABEL_MM + 3}"'
            parts.append(f'<text class="odd" {place}>{text}</text>')
    box = f"0 0 {WIDTH_MM} {top_mm + 0.5}"
    label = f"Waves from {clock.at(start_s)}"
    return (
        f'<svg class="paper" viewBox="{box}" role="img" aria-label="{label}">{"".join(parts)}</svg>'
    )


def _grid(height_mm: int) -> str:
    def lines(step_mm: int) -> str:
        upright = (f"M{x} 0V{height_mm}" for x in range(0, WIDTH_MM + 1, step_mm))
        level = (f"M0 {y}H{WIDTH_MM}" for y in range(0, height_mm + 1, step_mm))
        return "".join([*upright, *level])

    return f'<path class="small" d="{lines(1)}"/><path class="large" d="{lines(5)}"/>'


def _trace(lane: _Lane, start_s: float) -> str:
    """In steps of hundredths of a millimetre, which keeps the page small."""
    x_mm = (lane.times_s - start_s) * MM_PER_S
    is_shown = (x_mm > -1) & (x_mm < WIDTH_MM + 1) & np.isfinite(lane.heights_mm)
    edges = np.flatnonzero(np.diff(is_shown, prepend=False, append=False))
    runs = []
    for run in map(slice, edges[::2], edges[1::2]):
        points = np.rint(100 * np.column_stack([x_mm[run], lane.heights_mm[run]])).astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
        runs.append(f"M{points[0, 0]} {points[0, 1]}l0 0 {steps}")
    return "".join(runs)


def _beats(beats: Sequence[Beat], start_s: float, y_mm: float) -> Iterator[str]:
    for beat in beats:
        if 0 <= (x := (beat.t - start_s) * MM_PER_S) < WIDTH_MM:
            letter = _LETTERS.get(beat.label or "", "•")
            kind = "beat" if letter in "N•" else "beat odd"
            yield f'<text class="{kind}" x="{x:.1f}" y="{y_mm}">{letter}</text>'
