"""Plots as inline SVG. A series is kept as a fixed number of columns, however long it is."""

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape

import numpy as np
from numpy.typing import NDArray

from acquisition.reports.clock import Clock
from streaming.text import printable

_WIDE, _NARROW, _HEIGHT = 960, 480, 130
_LEFT, _MARGIN, _TOP, _BOTTOM = 48, 32, 12, 106
_LEAST_RANGE = 10
"""Of a main vital's axis, so that a steady value looks steady."""
_TIME_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400)


class Series:
    """The least, mean and greatest value in each column."""

    def __init__(self, start_s: float, stop_s: float, columns: int) -> None:
        self.start_s, self.stop_s = start_s, stop_s
        self._low, self._high = np.full((2, columns), np.nan)
        self._total, self._count = np.zeros((2, columns))

    def __bool__(self) -> bool:
        return bool(self._count.any())

    def add(self, time_s: float, value: float) -> None:
        at = math.floor((time_s - self.start_s) / (self.stop_s - self.start_s) * len(self._low))
        if 0 <= at < len(self._low) and math.isfinite(value):
            self._low[at] = min(value, self._low[at])  # In this order, a NaN loses.
            self._high[at] = max(value, self._high[at])
            self._total[at] += value
            self._count[at] += 1

    def svg(
        self,
        title: str,
        clock: Clock,
        marks_s: Iterable[float] = (),
        *,
        scale: Sequence[float] = (),
        is_narrow: bool = False,
    ) -> str:
        """A line through the means, on a band from least to greatest. Gaps stay empty.

        The axis has the ticks of `scale`, if all values lie within that.
        """
        least, most = float(np.nanmin(self._low)), float(np.nanmax(self._high))
        if not is_narrow and most - least < _LEAST_RANGE:
            least = max(most - _LEAST_RANGE, min(least, 0))
        ticks = scale if scale and scale[0] <= least <= most <= scale[-1] else _ticks(least, most)
        axis = (ticks[0], ticks[-1]), (_BOTTOM, _TOP)
        width, title = _NARROW if is_narrow else _WIDE, escape(printable(title))
        right = width - _MARGIN
        x = np.linspace(_LEFT, right, 2 * len(self._low) + 1)[1::2]
        low, mean, high = (
            np.interp(values, *axis)
            for values in (self._low, self._total / np.maximum(self._count, 1), self._high)
        )
        parts = []
        for tick, y in zip(ticks, np.interp(ticks, *axis), strict=True):
            parts.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{right}"/>')
            parts.append(
                f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{tick:.7g}</text>'
            )
        parts += self._time_axis(clock, right)
        edges = np.flatnonzero(np.diff(self._count > 0, prepend=False, append=False))
        for run in map(slice, edges[::2], edges[1::2]):
            outline = f"{_points(x[run], high[run])} {_points(x[run][::-1], low[run][::-1])}"
            parts.append(f'<path class="band" d="M{outline}Z"/>')
            parts.append(f'<path class="line" d="M{_points(x[run], mean[run])}h0"/>')
        parts += [f'<circle cx="{self._x(t, right):.1f}" cy="4" r="3"/>' for t in marks_s]
        return (
            f"<figure><figcaption>{title}</figcaption>"
            f'<svg viewBox="0 0 {width} {_HEIGHT}" role="img" aria-label="{title}">'
            f"{''.join(parts)}</svg></figure>"
        )

    def _x(self, time_s: float, right: int) -> float:
        return float(np.interp(time_s, (self.start_s, self.stop_s), (_LEFT, right)))

    def _time_axis(self, clock: Clock, right: int) -> Iterator[str]:
        least_s = (self.stop_s - self.start_s) * 90 / right
        step_s = next(
            (s for s in _TIME_STEPS_S if s >= least_s), 86400 * math.ceil(least_s / 86400)
        )
        first_s = step_s * math.ceil((self.start_s + clock.of_day_s) / step_s) - clock.of_day_s
        for time_s in range(first_s, int(self.stop_s) + 1, step_s):
            x = self._x(time_s, right)
            text = clock.tick(time_s, step_s)
            yield f'<path class="grid" d="M{x:.1f} {_TOP}V{_BOTTOM}"/>'
            yield f'<text x="{x:.1f}" y="{_HEIGHT - 6}" text-anchor="middle">{text}</text>'


def _ticks(low: float, high: float) -> list[float]:
    """A few round numbers, from at most `low` to at least `high`."""
    if high - low <= 1e-6 * max(abs(high), 1e-3):
        low, high = low - max(1, abs(low) / 100), high + max(1, abs(low) / 100)
    decade = 10.0 ** math.floor(math.log10((high - low) / 4))
    step = next(decade * n for n in (1, 2, 5, 10, 20) if decade * n >= (high - low) / 4)
    return [step * n for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _points(x: NDArray[np.float64], y: NDArray[np.float64]) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))
