"""Made-up wrists for the pulse tracker to learn from: real pulses at any rate, under movement."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal

from benchmarks.bidmc import Floats
from dsp_ext.ppg.clues import RATE_HZ

ROWS = round(48 * RATE_HZ)
PLETH_HZ = 125
TIMES_S = np.arange(ROWS) / RATE_HZ

_butter = cache(signal.butter)


class Pleth(NamedTuple):
    wave: Floats
    """At `PLETH_HZ`."""
    beats_s: Floats


class Lesson(NamedTuple):
    light: Floats
    acceleration_g: Floats
    beats_s: Floats
    """There are none while the wrist has no pulse."""


class Inventor:
    def __init__(
        self, pleths: Sequence[Pleth], gestures_g: Sequence[Floats], strides: Sequence[Floats]
    ) -> None:
        """`strides` have the light and three axes of a walk or run, without its own pulse."""
        self._rng = np.random.default_rng(len(strides[0]))
        self._pleths, self._gestures_g = pleths, gestures_g
        self._strides = [signal.resample_poly(x, 4, 1, padtype="line") for x in strides]

    def lesson(self) -> Lesson:
        rng = self._rng
        moves = [self._gait] * 3 + [self._stride] * 2 + [self._gestures, self._rest]
        move, other = (moves[index] for index in rng.integers(len(moves), size=2))
        acceleration_g, artefact = move()
        is_working = move in (self._gait, self._stride)
        if is_working and rng.random() < 0.25:
            gestures_g, jolts = self._gestures()
            acceleration_g, artefact = acceleration_g + gestures_g, artefact + jolts
        if rng.random() < 0.3:
            (later_g, later), turn = other(), self._turn(1.0)
            acceleration_g += turn[:, None] * (later_g - acceleration_g)
            artefact += turn * (later - artefact)
        light = artefact + self._noise() * self._between(0.05, 1.5)
        if rng.random() < 0.3:
            light += self._rhythm(rng.uniform(0.15, 0.7), 2, 0.25) * self._between(0.05, 0.7)
        pulses, beats_s = self._heart(is_working)
        if rng.random() < 0.25:
            (later, later_s), turn = self._heart(is_working), self._turn(0.1)
            pulses += turn * (later - pulses)
            turn_s = TIMES_S[np.argmax(turn > 0.5)]
            beats_s = np.r_[beats_s[beats_s < turn_s], later_s[later_s > turn_s]]
        if not len(beats_s) and rng.random() < 0.4:
            light += self._between(1, 30) * _unit(np.sin(rng.uniform(3, 24) * TIMES_S))  # Flicker.
        elif rng.random() < 0.3:
            acceleration_g += self._between(0.001, 0.006) * self._follow(pulses[:, None])[:, None]
        acceleration_g += rng.normal(0, self._between(0.0005, 0.006), (ROWS, 3))
        return Lesson(_below(light + pulses, 6)[:, None], _below(acceleration_g, 6), beats_s)

    def _heart(self, is_working: bool) -> tuple[Floats, Floats]:
        if self._rng.random() < 0.25:
            return np.zeros(ROWS), np.zeros(0)
        return self._pulses(is_working)

    def _turn(self, span_s: float) -> Floats:
        """From 0 to 1, at some time."""
        return np.asarray(np.tanh((TIMES_S - self._rng.uniform(12, 38)) / span_s) / 2 + 0.5)

    def _pulses(self, is_working: bool) -> tuple[Floats, Floats]:
        rng = self._rng
        wave, beats_s = self._pleths[rng.integers(len(self._pleths))]
        usual_bpm = rng.uniform(70, 185) if is_working else rng.uniform(52, 125)
        rate_hz = (usual_bpm if rng.random() < 0.65 else self._between(36, 215)) / 60
        sway = self._between(0.005, 0.07) * self._wander(
            self._between(0.08, 0.4)
        ) + 0.05 * self._wander(0.02)
        source_s = np.cumsum(rate_hz * np.median(np.diff(beats_s)) * (1 + sway)) / RATE_HZ
        source_s += rng.uniform(2, beats_s[-1] - source_s[-1])
        pulses = wave[(source_s * PLETH_HZ).astype(int)]
        pulses = _below(pulses, min(rate_hz * self._between(1.2, 5), 8), order=2)
        inside_s = beats_s[(beats_s > source_s[0]) & (beats_s < source_s[-1])]
        size = np.exp(rng.uniform(0, 0.3) * self._wander(0.3))
        return _unit(pulses) * size, np.interp(inside_s, source_s, TIMES_S)

    def _gait(self) -> tuple[Floats, Floats]:
        """The light follows the arm in part, and in part only keeps its time."""
        rng = self._rng
        turns = self._turns(rng.uniform(0.55, 1.6))
        axes = np.column_stack([self._overtones(turns, 5, 0.6) for _ in range(3)])
        axes += self._between(0.03, 0.6) * _below(rng.normal(size=(ROWS, 3)), 4)
        artefact = self._follow(axes) + self._between(0.2, 3) * _unit(
            self._overtones(turns, 5, 0.6)
        )
        artefact = _unit(artefact) + self._between(0.04, 0.7) * self._noise()
        if rng.random() < 0.3:  # A handlebar shakes the sensor, but not the blood.
            shaking = np.exp(self._wander(0.1))[:, None] * rng.normal(size=(ROWS, 3))
            axes += self._between(0.3, 2) * np.diff(shaking, axis=0, prepend=0)
        return axes * self._between(0.005, 0.8), artefact * self._between(0.3, 15)

    def _stride(self) -> tuple[Floats, Floats]:
        rng = self._rng
        recorded = self._strides[rng.integers(len(self._strides))]
        steps = (4 * self._between(0.75, 1.5) * np.arange(ROWS)).round().astype(int)
        rows = recorded[rng.integers(400, len(recorded) - steps[-1]) + steps]
        rows -= rows.mean(axis=0)
        return rows[:, 1:] * self._between(0.3, 1.5), _unit(rows[:, 0]) * self._between(0.7, 9)

    def _gestures(self) -> tuple[Floats, Floats]:
        recorded_g = self._gestures_g[self._rng.integers(len(self._gestures_g))]
        axes = recorded_g[self._rng.integers(50, len(recorded_g) - ROWS) :][:ROWS].copy()
        effort = _below(np.linalg.norm(np.gradient(axes, axis=0), axis=1), 1).clip(0)
        artefact = self._follow(axes) * self._between(0.1, 2) + _unit(effort * self._noise())
        return axes, artefact * min(effort.mean() / 0.01, 3) * self._between(0.3, 3)

    def _rest(self) -> tuple[Floats, Floats]:
        """Fingers move without the wrist."""
        bursts = np.exp(self._rng.uniform(0, 2) * self._wander(0.25))
        return np.zeros((ROWS, 3)), _unit(bursts * self._noise()) * self._between(0.05, 3)

    def _follow(self, axes: Floats) -> Floats:
        taps = self._rng.normal(size=(axes.shape[1], 6))
        parts = [
            signal.lfilter(each, [1, -self._rng.uniform(0, 0.9)], axis - axis[0])
            * (1 + 0.3 * self._wander(0.15))
            for each, axis in zip(taps, axes.T, strict=True)
        ]
        return _unit(sum(parts))

    def _rhythm(self, rate_hz: float, count: int, fade: float) -> Floats:
        return _unit(self._overtones(self._turns(rate_hz), count, fade))

    def _turns(self, rate_hz: float) -> Floats:
        sway = self._between(0.003, 0.06) * self._wander(0.2)
        return np.asarray(2 * np.pi * np.cumsum(rate_hz * (1 + sway)) / RATE_HZ)

    def _overtones(self, turns: Floats, count: int, fade: float) -> Floats:
        rng = self._rng
        parts = [
            fade**k * rng.lognormal(0, 0.8) * (1 + 0.2 * self._wander(0.2))
            * np.sin((k + 1) * turns + rng.uniform(0, 7))
            for k in range(count)
        ]  # fmt: skip
        return np.asarray(np.sum(parts, axis=0))

    def _noise(self) -> Floats:
        low_hz = self._between(0.1, 2.5)
        return self._band(low_hz, low_hz * self._between(1.6, 20))

    def _wander(self, high_hz: float) -> Floats:
        return self._band(0, high_hz)

    def _band(self, low_hz: float, high_hz: float) -> Floats:
        hz = np.fft.rfftfreq(2 * ROWS, 1 / RATE_HZ) + 1e-6
        hz = hz[hz < 5 * high_hz]
        gain = (1 + (hz / high_hz) ** 6 + (low_hz / hz) ** 6) ** -0.5
        wave = np.fft.irfft(gain * self._rng.normal(size=2 * len(hz)).view(complex), 2 * ROWS)
        return wave[:ROWS] / wave.std() if low_hz == 0 else _unit(wave[:ROWS])

    def _between(self, low: float, high: float) -> float:
        return float(np.exp(self._rng.uniform(np.log(low), np.log(high))))


def _unit(wave: Floats) -> Floats:
    """Scaled to the same size as any other, as the tracker reads it."""
    return np.asarray(wave / (signal.lfilter([1, -1], [1, -0.8], wave - wave[0]).std() + 1e-12))


def _below(rows: Floats, high_hz: float, order: int = 4) -> Floats:
    b, a = _butter(order, round(high_hz, 1), fs=RATE_HZ)
    return np.asarray(signal.lfilter(b, a, rows - rows[0], axis=0))
