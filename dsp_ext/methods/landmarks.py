"""Nine landmarks of a PPG pulse, and the 32 features that they give beside the ECG's beats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsp_ext.methods.blocks import Floats
from dsp_ext.methods.pulse_classes import LONGEST_S, rise_and_sign
from dsp_ext.ppg.arrival import arrival_s

FEATURES = (
    *(f"ptt{number}" for number in range(1, 10)),
    *(f"t{number}" for number in range(1, 9)),
    *(f"tr{letter}" for letter in "bcdefghi"),
    *(f"a{letter}" for letter in "bdefghi"),
)
"""Seconds from R and from the foot, the latter over the RR interval, and relative heights."""
LEAST_SHOULDER = 0.02
"""How far the slope must recover and fall again, as a share of the steepest rise."""
LEAST_PULSES = 20
PAIRING_S = 0.06


class Landmarks(NamedTuple):
    """Of a to i. The last three are NaN in a pulse with neither a notch nor a shoulder."""

    times_s: Floats
    heights: Floats
    """Over the line from foot to foot, with the systolic peak at 1."""


class Summary(NamedTuple):
    features: Floats
    """Medians, in the order of `FEATURES`; NaN for one that most pulses lack."""
    latest_s: float
    """The upstroke of the last pulse that counted."""
    quality: float


def find_landmarks(wave: Floats, peak: int, next_peak: int, rate_hz: float) -> Landmarks | None:
    """The landmarks of the pulse at row `peak`, which may point either way, timed from row 0.

    They are the foot, the steepest rise, the peak, a minimum, a maximum and a minimum of the
    slope, the notch, the steepest rise after it, and the diastolic peak.

    Departures: in a fall without a pause, d, e and f coincide. Where the notch is only a
    shoulder, g, h and i do. Heights count from the foot, and times lie between samples.
    """
    if (found := rise_and_sign(wave, peak, next_peak, rate_hz)) is None:
        return None
    rise, sign = found
    start, stop = (p - rise + _foot(sign * wave[p - rise : p]) for p in (peak, next_peak))
    pulse = sign * wave[start : stop + 1]
    slope = np.gradient(pulse)
    c = int(np.argmax(pulse[:-1]))
    if c < 2 or pulse[c] <= pulse[-1] or len(pulse) - c < 5:
        return None
    b = int(np.argmax(slope[:c]))
    troughs = c + _peaks(-slope[c:])
    if not len(troughs):
        return None
    d = troughs[0]
    steepest = troughs[np.argmin(slope[troughs])]
    f, g, h, i = _dicrotic(pulse, slope, steepest, troughs, LEAST_SHOULDER * slope[b])
    e = d + int(np.argmax(slope[d : f + 1]))
    marks = [(0, pulse), (b, slope), (c, pulse), (d, slope), (e, slope), (f, slope)]
    if h:
        marks += [(g, slope if g == h else pulse), (h, slope), (i, slope if i == h else pulse)]
    rows = np.full(9, np.nan)
    rows[: len(marks)] = np.maximum.accumulate([_refine(*mark) for mark in marks])
    above = pulse - np.linspace(pulse[0], pulse[-1], len(pulse))
    heights = np.interp(rows, np.arange(len(pulse)), above)
    return Landmarks((start + rows) / rate_hz, heights / heights[2]) if heights[2] > 0 else None


def summarise(pulses: Sequence[Landmarks], beats_s: Floats, normal: Floats) -> Summary | None:
    """The features of the pulses that keep time with a normal beat, followed by another.

    Departure: medians replace the means.
    """
    if min(len(pulses), len(beats_s)) < LEAST_PULSES:
        return None
    times_s, heights = map(np.array, zip(*pulses, strict=True))
    if (arrival := arrival_s(beats_s.tolist(), times_s[:, 1].tolist())) is None:
        return None
    expected_s = times_s[:, 1] - arrival[0]
    beat = np.searchsorted(beats_s, expected_s - PAIRING_S).clip(max=len(beats_s) - 2)
    rr_s = np.diff(beats_s)[beat]
    kept = (abs(beats_s[beat] - expected_s) <= PAIRING_S) & (rr_s <= LONGEST_S)
    kept &= normal[beat] * normal[beat + 1] > 0
    if kept.sum() < LEAST_PULSES:
        return None
    from_r_s, from_foot_s = times_s - beats_s[beat, None], times_s[:, 1:] - times_s[:, :1]
    columns = (from_r_s, from_foot_s, from_foot_s / rr_s[:, None], np.delete(heights, [0, 2], 1))
    table = np.hstack(columns)[kept]
    known = np.isfinite(table).mean(axis=0) > 0.5
    features = np.full(len(FEATURES), np.nan)
    features[known] = np.nanmedian(table[:, known], axis=0)
    quality = arrival[1] * min(kept.sum() / len(beats_s), 1)
    return Summary(features, float(times_s[kept, 1][-1]), float(quality))


def _foot(rise: Floats) -> int:
    """The last minimum before the steepest rise."""
    steps = np.diff(rise)
    falling = np.flatnonzero(steps[: np.argmax(steps)] <= 0)
    return int(falling[-1]) + 1 if len(falling) else 0


def _dicrotic(
    pulse: Floats, slope: Floats, steepest: int, troughs: np.ndarray, least: float
) -> tuple[int, int, int, int]:
    """The rows of f to i at the first shoulder after the steepest fall, or else f and zeros."""
    for h in steepest + _peaks(slope[steepest:]):
        later = slope[h:]
        end = int(np.argmax(later > slope[h])) or len(later)
        if slope[h] - max(slope[steepest], later[:end].min()) >= least:
            f = troughs[troughs < h][-1]
            if slope[h] <= 0:
                return f, h, h, h
            return f, f + int(np.argmin(pulse[f : h + 1])), h, h + int(np.argmax(later <= 0))
    return steepest, 0, 0, 0


def _peaks(values: Floats) -> np.ndarray:
    return 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))


def _refine(row: int, curve: Floats) -> float:
    """The vertex of the parabola through an extremum and its neighbours."""
    if not 0 < row < len(curve) - 1:
        return float(row)
    before, at, after = curve[row - 1 : row + 2].tolist()
    bend = before - 2 * at + after
    return float(row + (min(max((before - after) / (2 * bend), -1), 1) if bend else 0))
