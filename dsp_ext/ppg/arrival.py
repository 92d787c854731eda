"""The time from a heartbeat to its pulse."""

from bisect import bisect
from collections.abc import Sequence

from dsp_ext.ppg.shapes import median

SHORTEST_S = 0.08
LONGEST_S = 0.75
FARTHEST_S = 1.5
"""Some monitors of Challenge 2015 delay their pleth so much that it seems a later beat's."""
LEAST_PULSES = 4
MAX_SCATTER_S = 0.02
LEAST_SCATTER_S = 0.001
BEATS_BACK = 3


def arrival_s(beats_s: Sequence[float], upstrokes_s: Sequence[float]) -> tuple[float, float] | None:
    """The median delay, and its steadiness from 0.5 to 1.

    In a fast heart a pulse comes after the next beat. The right beat is then the one to which
    the pulses keep clearly better time; if none does, or one too long ago, there is no answer.
    """
    latest = [bisect(beats_s, upstroke_s - SHORTEST_S) - 1 for upstroke_s in upstrokes_s]
    fits = []
    for back in range(BEATS_BACK):
        pairs = zip(upstrokes_s, latest, strict=True)
        delays_s = [time_s - beats_s[index - back] for time_s, index in pairs if index >= back]
        if len(delays_s) < LEAST_PULSES or (delay_s := median(delays_s)) > FARTHEST_S:
            break
        fits.append((median([abs(each - delay_s) for each in delays_s]), delay_s))
    if not (near := sorted(fit for fit in fits if fit[1] <= LONGEST_S)):
        return None
    (scatter_s, delay_s), *others = near
    if scatter_s > MAX_SCATTER_S or (others and others[0][0] < 2 * scatter_s + LEAST_SCATTER_S):
        return None
    if 2 * min(fits)[0] + LEAST_SCATTER_S < scatter_s:
        return None
    return delay_s, 1 - scatter_s / MAX_SCATTER_S / 2
