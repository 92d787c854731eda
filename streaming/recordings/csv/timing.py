"""Fits evenly spaced samples, with gaps, to a column of times that are rounded or jitter."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Times = Callable[[], Iterator[NDArray[np.float64]]]
"""Gives the times in chunks, none of them empty, each time it is called."""

MAX_ERROR = 0.01
"""Times that leave the rate more in doubt than this do not tell it."""

_WANDER = 2e-4  # How far a clock's speed may vary.
_RARE = 0.01
_MAX_GAP_SHARE = 0.2
_LONGEST_BURST = 1000  # Rows that arrive at once.
_LONGEST_DELAY = 10  # In periods. A longer step is a gap, unless the next rows catch up.
_PARTS = 8
_MAX_SWAY = 0.1


@dataclass(frozen=True)
class Grid:
    period: float
    """In the unit of the times."""
    longest_step: float
    """A longer one is a gap."""
    error: float = 0.0
    """How uncertain the period is, as a fraction."""
    is_exact: bool = True
    """Whether the times are fine enough to show a single missing sample."""
    sway: float | None = None
    """Where the period is only a mean: how far that of a part differs, as a fraction."""

    def counts(self, steps: NDArray[np.float64]) -> NDArray[np.float64]:
        """How many periods each step stands for."""
        return np.where(steps > self.longest_step, np.rint(steps / self.period), 1)


def steps_of(times: Times) -> Iterator[NDArray[np.float64]]:
    last = np.empty(0)
    for chunk in times():
        if len(steps := np.diff(chunk, prepend=last)):
            yield steps
        last = chunk[-1:]


def fit(times: Times) -> Grid | None:
    """None if no single rate explains the times."""
    first = next(steps_of(times), np.empty(0))
    if not (first > 0).any():
        return None
    grid = _fit_even(times, first)
    return grid if grid and grid.error <= MAX_ERROR else _fit_mean(times, first) or grid


def _fit_even(times: Times, first: NDArray[np.float64]) -> Grid | None:
    usual = float(np.median(first))
    # Rounded times, such as 800 Hz to the millisecond, have many long steps that are no gaps.
    if np.mean(np.abs(first - usual) > 0.6 * usual) > _RARE or not usual:
        longest = 1.5 * float(np.quantile(first[first > 0], 1 - _RARE, method="lower"))
        if grid := _fit(times, longest, is_exact=False):
            return grid
    return _fit(times, 1.6 * usual, is_exact=True) if usual else None


def _fit(times: Times, longest_step: float, is_exact: bool) -> Grid | None:
    total, count, gaps, lost = _tally(times, longest_step)
    are_bursts = gaps >= _PARTS and lost > total and count < _LONGEST_BURST * gaps
    if not total or gaps > _MAX_GAP_SHARE * count or are_bursts:
        return None
    period, jitter = float(total / count), 0.0
    for steps in steps_of(times):
        is_gap = steps > longest_step
        excess = np.where(is_gap, 0, steps - period)
        # How far each sample is from where its count puts it, since the last gap.
        drift = excess.cumsum()
        index = np.arange(len(steps))
        anchor = np.maximum.accumulate(index * is_gap)
        allowed = longest_step + _WANDER * period * (index - anchor)
        if (np.abs(drift - drift[anchor]) > allowed).any():
            return None
        if is_exact and not steps.all():
            return None
        jitter = max(jitter, float(np.abs(excess).max()))
    return Grid(period, longest_step, 2 * jitter * (gaps + 1) ** 0.5 / total, is_exact)


def _fit_mean(times: Times, first: NDArray[np.float64]) -> Grid | None:
    """For times of arrival, or of a loop that runs late: their mean step, if that holds steady."""
    rough = float(np.median([part.mean() for part in np.array_split(first, _PARTS) if len(part)]))
    if not rough or len(first) < _PARTS * _LONGEST_DELAY:
        return None
    stall = max(_longest_stall(steps, rough) for steps in steps_of(times))
    longest_step = max(_LONGEST_DELAY * rough, 1.5 * stall)
    total, count, gaps, _ = _tally(times, longest_step)
    if not total or gaps > _RARE * count:
        return None
    period = _slope(times, longest_step, count) if stall > _LONGEST_DELAY * rough else total / count
    sway = 0.0
    size = min(count, len(first)) // _PARTS
    for steps in steps_of(times):
        short = steps[steps <= longest_step]
        parts = short[: len(short) // size * size].reshape(-1, size).sum(axis=1)
        sway = max(sway, (np.abs(parts - size * period).max(initial=0) - stall) / (size * period))
    if sway > _MAX_SWAY:
        return None
    error = (stall / total) ** 2 + 2 * period / total
    return Grid(period, longest_step, error, is_exact=False, sway=sway)


def _slope(times: Times, longest_step: float, count: int) -> float:
    """The least-squares period. A plain mean would depend on where in a burst the file ends."""
    done, total, weight = 0, 0.0, 0.0
    for steps in steps_of(times):
        short = steps[steps <= longest_step]
        place = done + 1.0 + np.arange(len(short))
        weights = place * (count + 1 - place)
        done, total, weight = done + len(short), total + weights @ short, weight + weights.sum()
    return float(total / weight)


def _longest_stall(steps: NDArray[np.float64], period: float) -> float:
    """The longest step after which the rows that were held up come at once."""
    long = np.flatnonzero(steps > 2 * period)
    held = np.minimum(steps[long] / period / 2, len(steps) - 1 - long).astype(np.int64)
    elapsed = steps.cumsum()
    caught_up = elapsed[long + held] - elapsed[long] < held * period / 2
    return float(steps[long[caught_up & (held < _LONGEST_BURST)]].max(initial=0))


def _tally(times: Times, longest_step: float) -> tuple[float, int, int, float]:
    """The sum and the count of the steps that are no gaps, and the count and sum of the gaps."""
    total, count, gaps, lost = 0.0, 0, 0, 0.0
    for steps in steps_of(times):
        is_gap = steps > longest_step
        total, count = total + float(steps[~is_gap].sum()), count + int((~is_gap).sum())
        gaps, lost = gaps + int(is_gap.sum()), lost + float(steps[is_gap].sum())
    return total, count, gaps, lost


def round_rate(rate_hz: float, error: float) -> float:
    """The roundest rate that the times allow."""
    rounded = [50.0 * round(rate_hz / 50), *(round(rate_hz, decimals) for decimals in range(7))]
    return next((r for r in rounded if abs(r / rate_hz - 1) <= error + 1e-9), rate_hz)
