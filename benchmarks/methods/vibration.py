"""The vibration demodulator's bit error rate against SNR, with and without the prefilter."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.methods._signals import Floats, noisy
from benchmarks.table import Claim
from dsp_ext.methods.vibration import Bits, demodulate, demodulate_amplitude

RATE_HZ = 1000
BIT = 200
MOTOR_HZ = 170
SLOW_HZ = 10
LONGEST_WINDOW = 41
AUTHOR = {-12: ("0.25", "0.10"), -10: ("0.15", "0.05"), -6: ("0.10", "0.05"), 0: ("", "")}
"""By SNR in dB: the error rate by amplitude alone, and after the prefilter."""


def keyed(count: int, carrier_hz: float, snr_db: float) -> tuple[Bits, Floats]:
    """Random bits, and their on-off keyed carrier in white noise."""
    bits = np.random.default_rng(1).random(count) < 0.5
    carrier = np.sin(2 * np.pi * carrier_hz / RATE_HZ * np.arange(count * BIT))
    return bits, noisy(bits.repeat(BIT) * carrier, snr_db)


def envelope_errors(count: int, snr_db: float) -> float:
    """With the body's movement as a 1 Hz sine as large as the carrier."""
    bits, wave = keyed(count, MOTOR_HZ, snr_db)
    wave += np.sin(2 * np.pi / RATE_HZ * np.arange(len(wave)))
    return float(np.mean(demodulate(wave[:, None], RATE_HZ / MOTOR_HZ, BIT) != bits))


def amplitude_errors(count: int, carrier_hz: float, snr_db: float) -> tuple[float, float]:
    """Without the prefilter, and with it."""
    bits, wave = keyed(count, carrier_hz, snr_db)
    plain, filtered = (demodulate_amplitude(wave, BIT, longest) for longest in (1, LONGEST_WINDOW))
    return float(np.mean(plain != bits)), float(np.mean(filtered != bits))


def rows(data: Path) -> Iterator[Claim]:
    for snr_db in AUTHOR:
        measure = f"Errors in 10,000 bits, envelope receiver, {MOTOR_HZ} Hz, {snr_db} dB"
        yield Claim(measure, "none", f"{envelope_errors(10_000, snr_db):.4f}")
    for carrier_hz in (SLOW_HZ, MOTOR_HZ):
        for snr_db, (claim_plain, claim) in AUTHOR.items():
            plain, filtered = amplitude_errors(10_000, carrier_hz, snr_db)
            yield Claim(
                f"Errors by amplitude after the prefilter, {carrier_hz} Hz, {snr_db} dB",
                claim and f"{claim} ({claim_plain} without)",
                f"{filtered:.4f}",
                f"without: {plain:.4f}",
            )
