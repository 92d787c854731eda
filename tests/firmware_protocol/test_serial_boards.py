"""The codecs of the Cyton, the BITalino and the HealthyPi."""

from functools import partial
from random import Random

import numpy as np
import pytest

from firmware_protocol import bitalino, cyton, healthypi

CYTON = bytes.fromhex(
    "A0 2A 00AEC3 FF513D 7FFFFF 800000 000000 000001 FFFFFF 000000 00A0 FEC0 1F40 C0"
)
HEALTHYPI_4 = bytes.fromhex("0AFA 1400 02 88FF 2C01 A0860100 905F0100 420E 10 62 48 50 78 00 000B")
HEALTHYPI_5 = bytes.fromhex(
    "0AFA 1600 02 18FCFFFF D0070000 00 905F0100 A0860100 420E 62 48 10 000B"
)
ARDUINO_1 = bytes.fromhex("0AFA 1400 02 F6280000 D0070000 00 A0860100 905F0100 0000 62 000B")
ECG_BATCH = bytes.fromhex(f"0AFA 3200 03 00FFFFFF {'00020000' * 7} {'00' * 18} 000B")
RED_BATCH = bytes.fromhex(f"0AFA 1300 04 FEFF {'3412' * 7} 000000 000B")


def rows_of(decoder, *parts):
    return [row for part in parts for _, rows, _ in decoder.feed(part) for row in rows.tolist()]


def test_the_cyton_example():
    following = cyton.encode(43, [0] * 8) + cyton.encode(44, [0] * 8)
    ((counter, rows, damaged),) = cyton.Decoder().feed(CYTON + following)

    counts = [44739, -44739, 8388607, -8388608, 0, 1, -1, 0]
    assert (counter, rows[0, :8].tolist(), damaged) == (42, counts, False)
    assert rows[0, 0] * cyton.mv_per_count(24) == pytest.approx(0.99999, abs=1e-5)
    assert rows[:, 8:] * cyton.G_PER_COUNT == pytest.approx(np.tile([0.02, -0.04, 1.0], (3, 1)))
    assert cyton.encode(42, counts, (160, -320, 8000)) == CYTON


def test_a_cytons_acceleration_comes_in_halves_beside_timestamps_and_goes_stale():
    halves = [b"X\x00", b"x\xa0", b"Y\xfe", b"y\xc0", b"Z\x1f", b"z\x40"] + [b"\0\0"] * 30
    stream = b"".join(
        cyton.encode(n, [0] * 8)[:26] + half + b"time\xc4" for n, half in enumerate(halves)
    )
    rows = np.array(rows_of(cyton.Decoder(), stream))

    assert rows[5, 8:].tolist() == [160, -320, 8000]
    assert np.isnan(rows[[0, -1], 8:]).all()


@pytest.mark.parametrize(
    ("frame", "counter", "digital", "counts"),
    [
        ("00 08 0E", 0, 0b0000, [512]),
        ("FC 8A 55", 5, 0b1000, [703]),
        ("00 FC 0F FB", 15, 0b0000, [1023, 0]),
        ("C0 7F B5 E1 06 11", 1, 0b0000, [440, 437, 511]),
        ("40 C0 00 02 04 C0 2D", 2, 0b1100, [1, 2, 3, 4]),
        ("E1 E8 67 A7 D1 E3 36 98", 9, 0b0011, [440, 977, 669, 638, 35, 33]),
    ],
)
def test_the_bitalino_examples(frame, counter, digital, counts):
    frame = bytes.fromhex(frame)
    following = b"".join(bitalino.encode(counter + n, counts) for n in (1, 2))
    ((first, rows, _),) = bitalino.Decoder(len(counts)).feed(frame + following)

    assert (first, rows[0].tolist()) == (counter, [*counts, digital])
    assert bitalino.encode(counter, counts, digital) == frame


def test_commands_and_scales():
    assert cyton.set_channel(1, on=True, gain=24, srb2=False) == b"x1060100X"
    assert b"".join(map(bitalino.set_rate, (1, 10, 100, 1000))) == b"\x03\x43\x83\xc3"
    assert bytes.fromhex("AA 55 10 00 00") == healthypi.START
    assert bitalino.start([1]) + bitalino.start(range(1, 7)) == b"\x05\xfd"
    assert [bitalino.frame_bytes(n) for n in range(1, 7)] == [3, 4, 6, 7, 8, 8]
    assert round((703 - 512) * bitalino.ECG_MV_PER_COUNT, 4) == 0.5596


@pytest.mark.parametrize(
    ("frame", "row"),
    [
        (HEALTHYPI_4, [4, -120, 90000, 100000, 0, 300, 3650, 98, 72, 16]),
        (HEALTHYPI_5, [5, -1000, 90000, 100000, 0, 2000, 3650, 98, 72, 16]),
        (ARDUINO_1, [6, 10486, 90000, 100000, 0, 2000, 0, 98, 0, 0]),
        (ECG_BATCH, [7, -256, *[512] * 7, 0]),
        (RED_BATCH, [8, -2, *[4660] * 7, 0]),
    ],
)
def test_the_healthypi_examples_among_text_and_other_frames(frame, row):
    other = b"\x0a\xfa\x3c\x00\x09" + frame.ljust(60) + b"\x00\x0b"
    decoder = healthypi.Decoder()

    assert rows_of(decoder, frame + b"ready\r\n" + other + frame) == [row, row]
    assert decoder.bad_frames == 0
    assert healthypi.encode(row) == frame


def cyton_frame(rng, n):
    return cyton.encode(n, [rng.randrange(-(2**23), 2**23) for _ in range(8)], (n, 1, 1))


def bitalino_frame(channels, rng, n):
    return bitalino.encode(n, [rng.randrange(1024) for _ in range(channels)])


def healthypi_frame(model, rng, n):
    return healthypi.encode([model, n, rng.getrandbits(22), rng.getrandbits(22), *[0] * 6])


FORMATS = {
    "cyton": (cyton.Decoder, cyton_frame),
    **{f"bitalino{n}": (partial(bitalino.Decoder, n), partial(bitalino_frame, n)) for n in (1, 6)},
    **{f"healthypi{n}": (healthypi.Decoder, partial(healthypi_frame, n)) for n in (4, 5)},
}
each_format = pytest.mark.parametrize(("make", "frame"), FORMATS.values(), ids=FORMATS)


def mutate(rng, data):
    at = rng.randrange(len(data))
    return rng.choice(
        [
            data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :],
            data[:at] + data[at + rng.randrange(1, 40) :],
            data[:at] + rng.randbytes(rng.randrange(1, 80)) + data[at:],
            data[:at] + bytes([rng.choice(b"\x00\x0a\xa0\xc0\xff")]) * 70 + data[at:],
        ]
    )


@each_format
def test_any_split_of_bad_input_gives_the_same_rows_in_bounded_memory(make, frame):
    rng = Random(1)
    stream = b"".join(mutate(rng, b"".join(frame(rng, n) for n in range(16))) for _ in range(100))
    stream += rng.randbytes(20_000)
    whole, split, rows, at = make(), make(), [], 0
    while at < len(stream):
        size = rng.choice([1, 1, 2, 7, 33, 500])
        rows += rows_of(split, stream[at : at + size])
        at += size
        assert split.held_bytes < 100

    assert len(rows) > 1000
    np.testing.assert_array_equal(rows, rows_of(whole, stream))
    assert split.bad_frames == whole.bad_frames > 0


@each_format
def test_it_resynchronises_within_three_frames(make, frame):
    rng = Random(2)
    for _ in range(300):
        frames = [frame(rng, n) for n in range(20)]
        stream = b"".join([*frames[:5], mutate(rng, frames[5]), *frames[6:]])
        assert rows_of(make(), stream)[-11:] == rows_of(make(), b"".join(frames))[-11:]


@each_format
def test_noise_and_zeros_give_no_samples(make, frame):
    assert rows_of(make(), Random(3).randbytes(50_000), bytes(1000)) == []


def test_a_cyton_packet_with_a_damaged_counter_is_not_taken_for_a_long_loss():
    counters = [0, 1, 2, 3, 132, 5, 6, 7]
    runs = cyton.Decoder().feed(b"".join(cyton.encode(n, [n] * 8) for n in counters))

    assert [(counter, len(rows)) for counter, rows, _ in runs] == [(0, 4), (5, 3)]
