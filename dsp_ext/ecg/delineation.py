"""The P wave, QRS complex and T wave of a mean beat.

After O. Viunytskyi (2024), who averages the beats and marks the peaks of their wavelet bispectrum.
That gives neither names for the peaks nor bounds for the waves, so this departs from it: each wave
is found in its own window by its flanks, the spans where the leads together move fastest.
"""

import math
from collections.abc import Sequence

import numpy as np

from dsp_ext.ecg import curves, stacks
from dsp_ext.ecg.averaging import TRIMMED, Floats, MeanBeat

NOISY_SHARE, QUIET_MV = 0.04, 0.015
"""A lead counts if its standard error is below this share of its height, or this voltage."""
HUM_S = 0.02
"""A mean over this long hides the ringing that the mains notch leaves after a complex."""
QRS_SMOOTH_S, P_SMOOTH_S, T_SMOOTH_S = 0.004, 0.008, 0.010
CORE_S, CORE_SHARE = 0.1, 0.4
"""So near the R peak, whatever has this share of the top speed is inside the complex."""
QRS_REACH_S = 0.2
ONSET = (0.1, 0.008, 0.009)
END = (0.06, 0.020, -0.002)
"""The share of the top speed to stay below, for how long, and an outward correction in seconds."""

ST_S = 0.06
"""The ST level is read, and the search for T begins, so long after the complex."""
ST_ERROR_MV = 0.04
LONG_QTC_S, QTC_FADE_S = 0.42, 0.1
"""Flanks later than this count for less and less, as they may be a U wave's or the next P's."""
T_GAP_S, T_SHARE, T_REACH_S = 0.14, 0.25, 0.09
P_GAP_S, P_SHARE, P_REACH_S = 0.1, 0.45, 0.04
LONGEST_PR_S = 0.4
PR_SEGMENT_S = 0.09
"""A third flank that ends this near the next complex is its P wave's, as in a fast heart."""
SMALLEST_MV = 0.015
CLEAR = 0.5
"""A P or T wave is marked if this share of the single beats' power there is their mean's."""


def delineate(beat: MeanBeat, intervals_s: Sequence[float]) -> dict[str, float]:
    """The marks that can be told, in seconds from the first row.

    `intervals_s` lie between the recent beats of every kind, and show where neighbours intrude.
    """
    quiet = [
        error_mv < max(NOISY_SHARE * height_mv, QUIET_MV)
        for error_mv, height_mv in zip(beat.error_mv, curves.heights(beat.wave), strict=True)
    ]
    if not any(quiet):
        return {}
    if not all(quiet):
        beat = beat._replace(wave=beat.wave[:, quiet], beats=beat.beats[:, :, quiet])
    ranked_s = sorted(intervals_s)
    short = ranked_s[int(TRIMMED * len(ranked_s))] * beat.rate_hz
    interval = ranked_s[len(ranked_s) // 2] * beat.rate_hz
    marks = _complex(beat)
    if marks:
        marks |= _t_wave(beat, marks["qrs_onset"], marks["qrs_end"], interval, short)
        free_from = marks.get("t_end", marks["qrs_end"] + 0.35 * interval) - interval
        marks |= _p_wave(beat, free_from, marks["qrs_onset"])
    return {name: marks[name] / beat.rate_hz for name in sorted(marks, key=marks.__getitem__)}


def st_levels_mv(beat: MeanBeat, marks: dict[str, float]) -> Floats:
    """Per lead, the level 60 ms after the complex, over that just before it; NaN in noise."""

    def level(middle_s: float) -> Floats:
        first, count = round((middle_s - HUM_S / 2) * beat.rate_hz), round(HUM_S * beat.rate_hz)
        return np.asarray(beat.wave[first : first + count].sum(axis=0) / count)

    levels_mv = level(marks["qrs_end"] + ST_S) - level(marks["qrs_onset"] - HUM_S / 2)
    return np.where(beat.error_mv < ST_ERROR_MV, levels_mv, np.nan)


def _complex(beat: MeanBeat) -> dict[str, float]:
    rate_hz, centre = beat.rate_hz, beat.centre
    speed = curves.speed(
        curves.smooth(beat.wave, QRS_SMOOTH_S * rate_hz, round(HUM_S * rate_hz) | 1)
    )
    core, reach = round(CORE_S * rate_hz), round(QRS_REACH_S * rate_hz)
    top = float(speed[centre - core : centre + core].max())
    floor = 2 * curves.median(speed[centre - reach : centre + 2 * reach])

    def bound(way: int, share: float, calm_s: float, outward_s: float) -> float:
        outward = speed[centre::way][:reach]
        level = min(max(share * top, floor), CORE_SHARE * top)
        row = curves.calm_from(outward, core, CORE_SHARE * top, level, round(calm_s * rate_hz))
        return centre + way * (row + outward_s * rate_hz)

    onset, end = bound(-1, *ONSET), bound(1, *END)
    if not end - onset > 0.03 * rate_hz:
        return {}
    first = round(onset)
    heights = curves.heights(inside := beat.wave[first : round(end) + 1])
    highest = inside[:, heights.index(max(heights))]
    rise = highest - highest[0]
    peak = int(np.abs(rise).argmax())
    lead = (rise / rise[peak]).tolist()
    marks = {"qrs_onset": onset, "r_peak": first + peak, "qrs_end": end}
    for name, start, part in (("q_peak", 0, lead[: peak + 1]), ("s_peak", peak, lead[peak:])):
        if min(part) < min(part[0], part[-1]) - 0.02:
            marks[name] = first + start + part.index(min(part))
    return marks


def _t_wave(
    beat: MeanBeat, onset: float, end: float, interval: float, short: float
) -> dict[str, float]:
    rate_hz = beat.rate_hz
    root = math.sqrt(interval / rate_hz)
    start = round(end + ST_S * min(root, 1) * rate_hz)
    stop = min(round(onset + short - 0.06 * root * rate_hz), len(beat.wave))
    if stop - start < 0.06 * rate_hz:
        return {}
    wave = curves.smooth(beat.wave[round(end) : stop], T_SMOOTH_S * rate_hz)[start - round(end) :]
    qtc_s = (np.arange(start, stop) - end + 0.09 * rate_hz) / rate_hz / root
    speed = curves.speed(wave) / (1 + (np.maximum(qtc_s - LONG_QTC_S, 0) / QTC_FADE_S) ** 2)
    if not (flanks := curves.flanks(speed, T_GAP_S * min(root, 1) * rate_hz, T_SHARE)):
        return {}
    fastest = max(flanks, key=speed.item)
    flanks = flanks[: flanks.index(fastest) + 2]  # Any more are a U wave's.
    reach = round(T_REACH_S * min(root, 1) * rate_hz)
    latest = onset + interval - PR_SEGMENT_S * rate_hz - start
    while (corner := curves.corner(wave, flanks[-1], reach)) > latest and len(flanks) > 2:
        flanks.pop()
    cut_short = corner >= len(wave) - 2 * T_SMOOTH_S * rate_hz
    if cut_short or not _is_clear(beat, start, start + corner):
        return {}
    peak = curves.apex(wave, flanks[0] if len(flanks) > 1 else 0, flanks[-1])
    return {"t_peak": start + peak, "t_end": start + corner}


def _p_wave(beat: MeanBeat, free_from: float, onset: float) -> dict[str, float]:
    rate_hz = beat.rate_hz
    start = round(max(free_from, onset - LONGEST_PR_S * rate_hz, 0))
    stop = round(onset - 0.01 * rate_hz)
    if stop - start < 0.08 * rate_hz:
        return {}
    wave = curves.smooth(beat.wave[start:stop], P_SMOOTH_S * rate_hz)
    speed, gap = curves.speed(wave), P_GAP_S * rate_hz
    flanks = curves.flanks(speed, gap, P_SHARE)
    fastest = max(flanks, key=speed.item, default=0)
    flanks = [row for row in flanks if abs(row - fastest) <= gap]
    if len(flanks) < 2:
        return {}
    reach, last = round(P_REACH_S * rate_hz), len(wave) - 1
    first = last - curves.corner(wave[::-1], last - flanks[0], reach)
    corner = curves.corner(wave, flanks[-1], reach)
    cut_short = start + first < onset - LONGEST_PR_S * rate_hz + 2 * P_SMOOTH_S * rate_hz
    if cut_short or not _is_clear(beat, start + first, start + corner):
        return {}
    peak = curves.apex(wave, first, corner)
    return {"p_onset": start + first, "p_peak": start + peak, "p_end": start + corner}


def _is_clear(beat: MeanBeat, first: int, last: int) -> bool:
    """Whether, in some lead, the single beats repeat the wave. Fibrillation and noise do not."""
    beats, mean = beat.beats[:, first : last + 1], beat.wave[first : last + 1]
    return any(
        height_mv > SMALLEST_MV and stacks.repeated_share(beats[..., lead], mean[:, lead]) > CLEAR
        for lead, height_mv in enumerate(curves.heights(mean))
    )
