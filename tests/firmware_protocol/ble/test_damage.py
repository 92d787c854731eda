"""Whatever arrives, a decoder gives a value or raises `MalformedError`."""

from collections import Counter
from functools import partial
from random import Random

import pytest

from firmware_protocol.ble import battery, heart_rate, movesense, oximeter, polar, polar_data
from firmware_protocol.ble.fields import MalformedError

CASES = [
    (battery.decode, "64"),
    (heart_rate.decode, "1E 48 1000 5503 4A03"),
    (partial(oximeter.decode, channel=oximeter.CONTINUOUS_UUID), "1C 6200 4800 0020 000800 5EE1"),
    (partial(oximeter.decode, channel=oximeter.SPOT_CHECK_UUID), "01 6200 4800 EA070C14061E00"),
    (oximeter.decode_features, "4100 E0FF"),
    (polar.decode_control, "F0 01 00 00 00 00 01 82 00"),
    (polar.decode_command, "02 00 00 01 82 00 01 01 0E 00"),
    (lambda data: polar.factor(polar.decode_settings(data)), "05 01 40 DA 7F 39"),
    (polar_data.decode, "00 0094357700000000 00 0280FF 028000"),
    (polar_data.decode, "02 0094357700000000 80 D0FF 6501 E40F 08 02 FC07FF 0C13F2"),
    (movesense.decode, "02 64 00"),
    (movesense.decode_reply, "C8 00 64"),
    (movesense.decode_ecg_info, "02 7D00 8000 1000 01 2800 01 0000003F"),
    (partial(movesense.decode_samples, "ecg"), "00" * 68),
    (partial(movesense.decode_samples, "accel"), "03DE0100 55AB8BBF 69F78D40 81DD0A41"),
]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.randrange(3)] = rng.randbytes(rng.randrange(3))
    return bytes(data)


@pytest.mark.parametrize(("decode", "text"), CASES)
def test_random_and_mutated_input(decode, text):
    rng, outcomes = Random(text), Counter()
    for _ in range(1500):
        for data in rng.randbytes(rng.randrange(80)), damaged(bytes.fromhex(text), rng):
            try:
                decode(data)
                outcomes["read"] += 1
            except MalformedError:
                outcomes["refused"] += 1
    assert outcomes["read"]
    assert outcomes["refused"]


def test_the_movesense_joiner_reads_the_first_whole_packet_after_any_damage():
    rng, joiner = Random(0), movesense.Joiner("ecg")
    parts = movesense.fragments(bytes([2, 1, 7]) + bytes(67), 50)
    for _ in range(500):
        for part in rng.sample(parts, rng.randint(1, 2)):
            try:
                joiner.feed(movesense.decode(damaged(part, rng)))
            except MalformedError:
                continue
        first, whole = (joiner.feed(movesense.decode(part)) for part in parts)
        assert (first, whole.time_ms) == (None, 7)
