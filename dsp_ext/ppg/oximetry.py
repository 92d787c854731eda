"""Perfusion and oxygen saturation, from pulses in light that has its true level."""

from collections.abc import Sequence
from itertools import pairwise

from dsp_ext.ppg.shapes import Pulse, median

TEXTBOOK_CURVE = (110.0, -25.0)
MAX_PERFUSION_PERCENT = 20.0
LEAST_RATIOS = 3
MAX_SCATTER_PERCENT = 5.0
RATIO_RANGE = (0.2, 3.0)


def perfusion_percent(pulses: Sequence[Pulse]) -> float | None:
    """The pulse as a share of the light; None if it is more than any tissue gives."""
    height, level = median([p.height for p in pulses]), median([p.level for p in pulses])
    return 100 * height / level if 100 * height < MAX_PERFUSION_PERCENT * level else None


def saturation_percent(
    pulses: Sequence[Pulse], curve: Sequence[float]
) -> tuple[float, float] | None:
    """The median over the pulses, and how well they agree, from 0 to 1.

    `curve` is a polynomial in the ratio of ratios, from the constant term up.
    """
    low, high = RATIO_RANGE
    values = [_on_curve(curve, pulse.ratio) for pulse in pulses if low < pulse.ratio < high]
    if len(values) < max(LEAST_RATIOS, len(pulses) / 2):
        return None
    middle = median(values)
    # From pulse to pulse, so that a true fall is not taken for noise.
    scatter = median([abs(b - a) for a, b in pairwise(values)]) / MAX_SCATTER_PERCENT
    return (min(middle, 100.0), 1 - scatter / 2) if scatter < 1 and middle > 0 else None


def _on_curve(curve: Sequence[float], ratio: float) -> float:
    value = 0.0
    for factor in reversed(curve):
        value = value * ratio + factor
    return value
