import numpy as np
import pytest

from benchmarks.methods import vibration as bench
from benchmarks.methods._signals import noisy
from dsp_ext.methods.vibration import Receiver, encode


def test_the_error_rate_is_low_at_0_db_and_rises_with_noise():
    clear, poor = (bench.envelope_errors(2000, snr_db) for snr_db in (0, -12))
    assert clear <= 0.02
    assert poor > 0.05


def test_the_prefilter_halves_the_errors_of_a_slow_carrier_at_minus_10_db():
    plain, filtered = bench.amplitude_errors(10_000, bench.SLOW_HZ, -10)
    assert 0 < 2 * filtered <= plain


def heard(chips, size=1000):
    on = np.r_[np.zeros(1980), chips.repeat(50), np.zeros(9000)]
    axes = np.outer(on * np.sin(0.34 * np.pi * np.arange(len(on))), [0.1, -0.1, 0.02])
    axes = noisy(axes, 0) + np.array([0.6, 0.6, 0.5])
    receiver = Receiver(1000, 3, 170, 0.05, 2)
    return [m for row in range(0, len(on), size) for m in receiver.process(axes[row : row + size])]


def test_each_message_is_received_once_however_the_stream_is_cut():
    chips = np.r_[encode(b"\0\0"), encode(b"ok")]
    found = heard(chips)
    assert [message.payload for message in found] == [b"\0\0", b"ok"]
    assert [message.position_s for message in found] == pytest.approx([1.98, 7.58], abs=0.025)
    assert heard(chips, 37) == found


def test_a_damaged_message_is_dropped():
    chips = encode(b"ok")
    chips[20:22] ^= True
    assert heard(chips) == []
