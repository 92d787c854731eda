"""Measures mains hum, so that the notches can be put in step with it without ringing."""

import numpy as np

from dsp_ext.conditioning.sections import Complexes, Floats, steady_state

MIN_CYCLES = 1.5


class HumModel:
    """Hum as the real part of the sum of (a + b t) exp(j w t) over the tones.

    A `hum` is the array of every a, then every b. The b follow mains that is off nominal.
    """

    def __init__(self, tones_hz: list[float], rate_hz: float, sos: Floats) -> None:
        self.tones_hz = tones_hz
        self._rate_hz = rate_hz
        self._omega = 2 * np.pi * np.array(tones_hz) / rate_hz
        self._min_rows = MIN_CYCLES * rate_hz / min(tones_hz, default=np.inf)
        # t exp(j w t) is the derivative of exp((j w + e) t) with respect to e.
        e = 1e-6
        turns = np.exp(1j * self._omega)
        states = [steady_state(sos, z) for z in turns] + [
            (steady_state(sos, z * np.exp(e)) - steady_state(sos, z / np.exp(e))) / 2 / e / rate_hz
            for z in turns
        ]
        self._states = np.reshape(states, (len(states), len(sos), 2)).transpose(1, 2, 0)
        self.silence: Complexes = np.zeros(len(states), dtype=complex)

    def fit(self, values: Floats, first_row: int, otherwise: Complexes) -> Complexes:
        """The hum in `values`, which start at `first_row`; `otherwise` if too few are known."""
        # Second differences hide the baseline and the slow waves.
        target = np.diff(values, 2)
        known = ~np.isnan(target)
        if not len(self._omega) or known.sum() < self._min_rows:
            return otherwise
        basis = np.diff(self._basis(first_row, len(values)), 2, axis=0)[known]
        columns, target = np.hstack([basis.real, -basis.imag]), target[known]
        first = _solve(columns, target, np.ones(len(target)))
        # A second pass looks away from the QRS complexes.
        misfit = np.convolve((target - columns @ first) ** 2, np.ones(5))[2:-2]
        real, imaginary = _solve(
            columns, target, 1 / (misfit + misfit.mean() / 10 + 1e-60)
        ).reshape(2, -1)
        return np.asarray(real + 1j * imaginary)

    def wave(self, hum: Complexes, first_row: int, count: int) -> Floats:
        return np.asarray((self._basis(first_row, count) @ hum).real)

    def state(self, hum: Complexes) -> Floats:
        """The filter's state before row 0, had this hum always been its input."""
        return np.asarray((self._states @ hum).real)

    def later(self, hum: Complexes, rows: int) -> Complexes:
        """The same hum, with row 0 moved on by `rows`."""
        a, b = hum.reshape(2, -1) * np.exp(1j * self._omega * rows)
        return np.concatenate([a + b * rows / self._rate_hz, b])

    def drift(self, hum: Complexes, rows: int) -> float:
        """How far the hum strays from its nominal course in `rows`."""
        return float(np.abs(hum[len(self._omega) :]).sum() * rows / self._rate_hz)

    def _basis(self, first_row: int, count: int) -> Complexes:
        rows = np.arange(first_row, first_row + count)[:, None]
        tones = np.exp(1j * self._omega * rows)
        return np.hstack([tones, tones * (rows / self._rate_hz)])


def _solve(columns: Floats, target: Floats, weights: Floats) -> Floats:
    """Weighted least squares, with a ridge that keeps each b small when the stretch is short."""
    normal = (columns.T * weights) @ columns
    power = normal.diagonal().reshape(4, -1)[::2].sum(axis=0)
    ridge = np.outer([1e-6, 2e-5, 1e-6, 2e-5], power).ravel()
    return np.asarray(np.linalg.solve(normal + np.diag(ridge), columns.T @ (weights * target)))
