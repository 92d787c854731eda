"""Designs a band's second-order sections in closed form, so that scipy.signal is not imported."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp_ext.conditioning.bands import Band

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

LOW_PASS_ORDER = 4
NOTCH_WIDTH_HZ = 3.0
HIGHEST_HARMONIC = 7


def butterworth(order: int, edge_hz: float, rate_hz: float, *, high_pass: bool = False) -> Floats:
    """A Butterworth filter of even order, each section with a pass-band gain of one."""
    k = math.tan(math.pi * edge_hz / rate_hz)
    zeros = [1, -2, 1] if high_pass else [k * k, 2 * k * k, k * k]
    damping = 2 * np.cos(np.pi * np.arange(1, order, 2) / (2 * order))
    sos = np.array([[*zeros, 1 + d * k + k * k, 2 * k * k - 2, 1 - d * k + k * k] for d in damping])
    return np.asarray(sos / sos[:, 3:4])


def notch(centre_hz: float, width_hz: float, rate_hz: float) -> Floats:
    gain = 1 / (1 + math.tan(math.pi * width_hz / rate_hz))
    middle = -2 * gain * math.cos(2 * math.pi * centre_hz / rate_hz)
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1]])


def response(sos: Floats, z: ArrayLike) -> Complexes:
    """The complex gain at each of the points `z`."""
    powers = np.asarray(z, dtype=complex)[..., None] ** -np.arange(3)
    return np.asarray(np.prod((powers @ sos[:, :3].T) / (powers @ sos[:, 3:].T), axis=-1))


def mains_tones_hz(band: Band, mains_hz: float | None) -> list[float]:
    """The mains frequency and those harmonics that the low-pass weakens by less than 40 dB."""
    if mains_hz is None:
        return []
    if not 10 <= mains_hz <= 1000:
        raise ValueError(f"the mains frequency must be 10 to 1000 Hz, not {mains_hz:g}")
    tones_hz = mains_hz * np.arange(1, HIGHEST_HARMONIC + 1)
    low_pass = butterworth(LOW_PASS_ORDER, band.high_hz, band.rate_hz)
    gains = np.abs(response(low_pass, np.exp(2j * np.pi * tones_hz / band.rate_hz)))
    return [float(tone) for tone in tones_hz[(tones_hz < band.rate_hz / 2) & (gains > 0.01)]]


def design(band: Band, mains_hz: float | None) -> Floats:
    """The high-pass, if there is one, then the notches and the low-pass."""
    parts = []
    if band.low_hz is not None:
        parts.append(butterworth(2, band.low_hz, band.rate_hz, high_pass=True))
    # Two notches on the fundamental keep it down when the mains is off its nominal frequency.
    tones_hz = mains_tones_hz(band, mains_hz)
    for tone_hz in tones_hz[:1] + tones_hz:
        parts.append(notch(tone_hz, NOTCH_WIDTH_HZ * tone_hz / tones_hz[0], band.rate_hz))
    parts.append(butterworth(LOW_PASS_ORDER, band.high_hz, band.rate_hz))
    return np.vstack(parts)


def peak_delay_s(band: Band, sos: Floats) -> float:
    """How much later a bell-shaped peak comes out.

    The bell is as wide as an R wave, or as a pulse wave in a band too low to hold an R wave.
    """
    sigma_s = 0.08 if band.high_hz < 15 else min(0.01, 0.4 / band.high_hz)
    sigma = max(sigma_s, 0.4 / band.high_hz) * band.rate_hz
    size = 2 * math.ceil(64 * sigma)
    omega = 2 * np.pi * np.fft.rfftfreq(size)
    spectrum = np.exp(-0.5 * (omega * sigma) ** 2) * response(sos, np.exp(1j * omega))
    fine = 64
    wave = np.fft.fftshift(np.fft.irfft(spectrum, size * fine))
    return (int(np.argmax(wave)) / fine - size / 2) / band.rate_hz


def steady_state(sos: Floats, z: complex) -> Complexes:
    """The state, of shape (sections, 2), before sample 0 of the endless input z ** n."""
    state = np.empty((len(sos), 2), dtype=complex)
    x = 1 + 0j
    for section, (b0, _, b2, _, _, a2) in enumerate(sos):
        y = x * complex(response(sos[section : section + 1], z))
        state[section] = y - b0 * x, (b2 * x - a2 * y) / z
        x = y
    return state
