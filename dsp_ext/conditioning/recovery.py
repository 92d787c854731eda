"""Sets the filter's state wherever a channel starts or resumes, so that no transient follows."""

import math
from dataclasses import dataclass

import numpy as np

from dsp_ext.conditioning.bands import Band
from dsp_ext.conditioning.biquads import filter_rows
from dsp_ext.conditioning.hum import HumModel
from dsp_ext.conditioning.sections import Complexes, Floats, steady_state

LONGEST_BRIDGE_S = 0.5
PAST_S = 1.5


@dataclass(frozen=True)
class _Side:
    """The signal on one side of a hole: its hum, and the rest from the hole outwards."""

    hum: Complexes
    values: Floats
    level: float
    spread: float

    @property
    def edge(self) -> float:
        return float(self.values[0])


@dataclass(frozen=True)
class _Hole:
    index: int
    state: Floats
    before: _Side
    span: float


class Recovery:
    """Follows each channel in and out of NaN for a `Chain`, which describes the shared arrays."""

    def __init__(
        self, band: Band, sos: Floats, hum: HumModel, delay_s: float, channels: int
    ) -> None:
        self.state = np.zeros((len(sos), 2, channels))
        self.missing = np.ones(channels, dtype=np.uint8)
        self.blank = np.zeros(channels, dtype=np.int64)
        # The lower the high-pass, the slower the waves that the baseline must be told from.
        # Hum that is off nominal fits its model for a shorter time.
        hold_s = min(max(0.2 / (band.low_hz or 1), 0.2), 0.4 if hum.tones_hz else 0.7)
        self.future_rows = math.ceil(hold_s * band.rate_hz)
        self.past_rows = math.ceil(PAST_S * band.rate_hz)
        self._band = band
        self._sos = sos
        self._hum = hum
        self._delay_rows = max(math.ceil(delay_s * band.rate_hz), 0)
        self._high_pass = int(band.low_hz is not None)
        self._level_state = steady_state(sos[: self._high_pass], 1).real
        self._edge_state = steady_state(sos[self._high_pass :], 1).real
        self._holes: dict[int, _Hole] = {}
        self._primed_at = [0] * channels

    def cross(self, index: int, past: Floats, future: Floats) -> int:
        """Deal with the channels that stop or resume at row `index`; return the rows needed."""
        wanted = 0
        for channel in np.flatnonzero(np.isnan(future[0]) != self.missing).tolist():
            if not self.missing[channel]:
                self._stop(channel, index, past[:, channel])
            elif not self._resume(channel, index, future[: self.future_rows, channel]):
                wanted = self.future_rows
        return wanted

    def _stop(self, channel: int, index: int, past: Floats) -> None:
        past = past[-(index - self._primed_at[channel]) :]
        recent = past[-self.future_rows :]
        hum = self._hum.fit(recent, -len(recent), self._hum.silence)
        before = _side(hum, (recent - self._hum.wave(hum, -len(recent), len(recent)))[::-1])
        span = float(np.fmax.reduce(past) - np.fmin.reduce(past))
        self._holes[channel] = _Hole(index, self.state[:, :, channel].copy(), before, span)
        self.missing[channel] = True

    def _resume(self, channel: int, index: int, future: Floats) -> bool:
        """Set the channel's state, unless that takes more of the future than there is yet."""
        hole = self._holes.get(channel)
        if hole and index - hole.index > LONGEST_BRIDGE_S * self._band.rate_hz:
            hole = None
        hum = self._hum.later(hole.before.hum, index - hole.index) if hole else self._hum.silence
        after = _side(hum, future[:1] - self._hum.wave(hum, 0, 1))
        if not (hole and self._carries_on(hole, index, after.edge)):
            if len(future) < self.future_rows:
                return False
            # The offset may jump again in the next hole, so look no further.
            future = future[np.logical_and.accumulate(~np.isnan(future))]
            hum = self._hum.fit(future, 0, hum)
            after = _side(hum, future - self._hum.wave(hum, 0, len(future)))
            if hole and self._has_jumped(hole, after):
                hole = None
        if hole:
            state = self._bridge(hole, index, after)
        else:
            state = self._prime(after)
            self._primed_at[channel] = index
        self.state[:, :, channel] = state + self._hum.state(hum)
        # Because of the filter's delay, the next rows would still show the hole.
        self.blank[channel] = self._delay_rows if index else 0
        self.missing[channel] = False
        return True

    def _carries_on(self, hole: _Hole, index: int, edge: float) -> bool:
        """Whether the first value after a hole already shows that nothing has changed."""
        before = hole.before
        drift = self._hum.drift(before.hum, index - hole.index)
        return abs(edge - before.level) + drift <= 2 * before.spread

    def _has_jumped(self, hole: _Hole, after: _Side) -> bool:
        # A short stretch may be all wave, so it has to lie further off.
        doubt = hole.span * (1 - len(after.values) / self.future_rows)
        spread = hole.before.spread + after.spread
        jump, step = after.level - hole.before.level, after.edge - hole.before.edge
        # Less proof is needed when the values on the two edges tell the same story.
        agree = abs(step - jump) < abs(jump) / 2
        return abs(jump) > (0.75 if agree else 1.5) * spread + doubt

    def _prime(self, after: _Side) -> Floats:
        """The high-pass at rest on the baseline, and the other sections on the first value."""
        level = after.level if self._high_pass else 0.0
        return np.vstack([self._level_state * level, self._edge_state * (after.edge - level)])

    def _bridge(self, hole: _Hole, index: int, after: _Side) -> Floats:
        """The state after a stand-in for the hole, which is never output.

        The stand-in follows the baseline and bends to each edge, so that a hole that cuts an
        R wave does not stretch it.
        """
        rows = index - hole.index
        near = math.ceil(0.4 * self.future_rows)
        levels = [_quartiles(side.values[:near])[1] for side in (hole.before, after)]
        across = np.arange(1, rows + 1) / (rows + 1)
        bend = np.maximum(
            1 - across * max((rows + 1) * self._band.high_hz / self._band.rate_hz, 1), 0
        )
        fill = levels[0] + (levels[1] - levels[0]) * across
        fill += (hole.before.edge - levels[0]) * bend + (after.edge - levels[1]) * bend[::-1]
        state = (hole.state - self._hum.state(hole.before.hum))[:, :, None].copy()
        filter_rows(self._sos, state, fill[:, None])
        return state[:, :, 0]


def _side(hum: Complexes, values: Floats) -> _Side:
    low, middle, high = _quartiles(values)
    return _Side(hum, values, middle, high - low)


def _quartiles(values: Floats) -> list[float]:
    known = np.sort(values[~np.isnan(values)])
    return [float(known[len(known) * quarter // 4]) for quarter in (1, 2, 3)]
