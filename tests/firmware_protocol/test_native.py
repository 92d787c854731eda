import math
import re
import struct
import tracemalloc
import zlib
from dataclasses import fields, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from firmware_protocol import native
from firmware_protocol.native import (
    NO_VALUE,
    Ack,
    Decoder,
    Describe,
    Description,
    Encoder,
    Result,
    Samples,
    SetRate,
    Signal,
    Start,
    Status,
    Stop,
    cobs,
    encode,
    fragments,
    max_samples,
)
from firmware_protocol.native.packets import pack

DOC = (Path(__file__).parents[2] / "docs/protocol.md").read_text()
ECG = Signal(1, ("I",), "mV", 0.001, 16, (250, 500), 250)
PATCH = Description("patch", 1, 2, (ECG,))
RAMP = Samples(0, 0, 0, 250, np.arange(20, dtype=np.int32).reshape(10, 2))


def unsigned(bits, least=0):
    return st.integers(least, 2**bits - 1)


@st.composite
def signals(draw):
    rates = tuple(draw(st.lists(unsigned(16, 1), min_size=1, max_size=4)))
    channels = tuple(draw(st.lists(st.text(max_size=3), min_size=1, max_size=16)))
    scale = draw(st.floats(allow_nan=False, allow_infinity=False).filter(bool))
    bits = draw(st.integers(2, 32))
    return Signal(draw(unsigned(8)), channels, "µV", scale, bits, rates, rates[-1])


@st.composite
def samples(draw):
    counts = draw(arrays(np.int32, st.tuples(st.integers(1, 31), st.integers(1, 16))))
    head = draw(st.tuples(unsigned(3), unsigned(32), unsigned(32), unsigned(16, 1)))
    return Samples(*head, counts, draw(unsigned(counts.shape[1])))


messages = st.one_of(
    samples(),
    st.builds(Describe, unsigned(8)),
    st.builds(Start, unsigned(8), unsigned(16)),
    st.builds(Stop, unsigned(8)),
    st.builds(SetRate, unsigned(8), unsigned(8), unsigned(16)),
    st.builds(Ack, unsigned(8), st.sampled_from(Result), unsigned(32)),
    st.builds(Status, st.none() | st.integers(0, 100), st.booleans()),
    st.builds(
        Description,
        st.text(max_size=20),
        unsigned(32),
        unsigned(64),
        st.lists(signals(), max_size=3).map(tuple),
    ),
)
cuts = st.lists(st.integers(0, 400), max_size=20)


def comparable(found):
    values = [(type(m), [getattr(m, f.name) for f in fields(m) if f.compare]) for m in found]
    return [
        (kind, [v.tolist() if isinstance(v, np.ndarray) else v for v in vs]) for kind, vs in values
    ]


def decode(data, at=()):
    decoder = Decoder()
    pieces = [data[a:b] for a, b in pairwise([0, *sorted(at), None])]
    return [m for piece in pieces for m in decoder.feed(bytearray(piece))], decoder.bad_frames


def framed(packet):
    return cobs.stuff(packet + struct.pack("<I", zlib.crc32(packet))) + b"\0"


@given(st.lists(messages, max_size=4), cuts)
def test_messages_round_trip_in_any_split(sent, at):
    found, bad = decode(b"".join(map(encode, sent)), at)
    assert (comparable(found), bad) == (comparable(sent), 0)


@pytest.mark.parametrize("channels", range(1, 17))
def test_the_longest_frame_holds_any_values(channels):
    rng = np.random.default_rng(channels)
    counts = rng.integers(-(2**31), 2**31, (max_samples(channels) + 1, channels), np.int32)
    counts[1] = NO_VALUE
    sent = Samples(7, 0, 0, 250, counts[1:], lead_off=1)
    assert comparable(decode(encode(sent))[0]) == comparable([sent])
    assert max_samples(channels) == min(255, (2029 - channels) // (4 * channels))
    with pytest.raises(ValueError, match="a frame holds"):
        encode(replace(sent, counts=counts))


def test_counts_may_be_a_read_only_strided_view():
    sent = replace(RAMP, counts=RAMP.counts[::2, ::-1])
    sent.counts.flags.writeable = False
    assert comparable(decode(encode(sent))[0]) == comparable([sent])


def test_counters_wrap():
    (found,), _ = decode(encode(replace(RAMP, index=2**32 + 5, time_us=2**33 + 6)))
    assert (found.index, found.time_us) == (5, 6)


@pytest.mark.parametrize("size", [0, 1, 253, 254, 255, 508, 509])
def test_cobs_at_the_block_boundaries(size):
    run = b"x" * size
    stuffed = (b"\xff" + run[:254]) * (size // 254) + bytes([size % 254 + 1]) + run[: size % 254]
    assert cobs.stuff(run + b"\0" + run) == stuffed * 2
    assert cobs.unstuff(stuffed * 2) == run + b"\0" + run


@given(st.lists(st.binary(max_size=60) | st.just(b"\x01" * 2100), max_size=5), cuts)
def test_a_command_survives_any_bytes_before_it_in_any_split(garbage, at):
    data = b"".join(garbage) + encode(Stop(9))
    assert decode(data, at) == decode(data)
    assert decode(data)[0] == [Stop(9)]


@given(messages, st.randoms(use_true_random=True))
def test_survives_malformed_packets_with_a_good_crc(message, random):
    for _ in range(20):
        packet = bytearray(pack(message))
        packet[random.randrange(len(packet))] = random.randrange(256)
        size = random.choice([None, random.randrange(len(packet))])
        found, bad = decode(framed(bytes(packet[:size])) + encode(Stop(9)))
        assert found[-1] == Stop(9)
        assert len(found) + bad <= 2


def test_memory_is_bounded_without_a_delimiter():
    decoder, noise = Decoder(), b"\x55" * 4096
    tracemalloc.start()
    try:
        for _ in range(1000):
            decoder.feed(noise)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 400_000
    assert (decoder.feed(encode(Stop(1))), decoder.bad_frames) == ([Stop(1)], 1)


def test_a_flipped_bit_costs_its_frame_and_at_most_the_next():
    frames = [encode(replace(RAMP, index=index)) for index in range(4)]
    for bit in range(8 * len(frames[1])):
        damaged = bytearray(frames[1])
        damaged[bit // 8] ^= 1 << bit % 8
        found, bad = decode(frames[0] + damaged + frames[2] + frames[3])
        hit_delimiter = bit // 8 == len(damaged) - 1
        assert [m.index for m in found] == ([0, 3] if hit_delimiter else [0, 2, 3])
        assert bad > 0


def stream(count, first=0):
    sent = [
        replace(RAMP, index=(first + 10 * n) % 2**32, time_us=40_000 * n, counts=RAMP.counts + n)
        for n in range(count)
    ]
    return sent, list(map(Encoder().encode, sent))


@pytest.mark.parametrize("first", [0, 2**32 - 205])
def test_a_steady_stream_is_mostly_brief_and_loses_nothing(first):
    sent, frames = stream(100, first)
    found, bad = decode(b"".join(frames))
    assert (comparable(found), bad) == (comparable(sent), 0)
    assert sum(len(encode(m)) - len(f) == 12 for m, f in zip(sent, frames, strict=True)) >= 90


@pytest.mark.parametrize(
    "order",
    [range(2, 40), [0, *range(111, 128)], [0, 5, 5, 7, 6, 32, 31, 33], [0, 1, 2, 31, 33, 65]],
    ids=["first lost", "long loss", "repeated and late", "full ones lost"],
)
def test_brief_frames_find_their_place(order):
    sent, frames = stream(128)
    found, bad = decode(b"".join(frames[n] for n in order))
    assert (comparable(found), bad) == (comparable(sent[n] for n in order), 0)


@pytest.mark.parametrize("heard", [[], [0], [150]], ids=["none", "long ago", "another rate"])
def test_brief_frames_that_cannot_be_placed_are_dropped_until_a_full_one(heard):
    sent, frames = stream(170)
    before = [replace(sent[n], rate_hz=500 if n else 250) for n in heard]
    found, bad = decode(b"".join([*map(encode, before), *frames[151:]]))
    assert (comparable(found), bad) == (comparable(before + sent[160:]), 9)


@pytest.mark.parametrize("shift_us", [-200_000, -3100, -1000, 1000, 3100, 700_000])
def test_a_step_in_time_whose_full_frames_are_lost_misplaces_nothing(shift_us):
    """A pause makes such a step, and so does a change of rate there and back."""
    sent = [replace(m, time_us=m.time_us + shift_us * (m.index >= 100)) for m in stream(40)[0]]
    frames = list(map(Encoder().encode, sent))
    found, _ = decode(b"".join(frames[:10] + frames[13:]))
    placed = range(13 if abs(shift_us) <= 1000 else 32, 40)
    assert [m.index // 10 for m in found] == [*range(10), *placed]


def test_a_flipped_bit_never_passes_in_a_brief_frame():
    sent, frames = stream(6)
    for bit in range(8 * len(frames[4]) - 8):
        damaged = bytearray(frames[4])
        damaged[bit // 8] ^= 1 << bit % 8
        found, _ = decode(frames[0] + damaged + frames[5])
        assert comparable(found) == comparable([sent[0], sent[5]])


def test_the_time_of_a_brief_frame_stays_near_its_stamp():
    sent = [replace(RAMP, index=10 * n, time_us=40_008 * n + 5000 * (n > 50)) for n in range(99)]
    found, _ = decode(b"".join(map(Encoder().encode, sent)))
    assert 0 < max(abs(a.time_us - b.time_us) for a, b in zip(sent, found, strict=True)) <= 100


def test_the_documented_brief_frame():
    counts = np.int32([[100], [102], [101], [99]])
    sent = [Samples(0, index, index * 4000, 250, counts) for index in range(1000, 1016, 4)]
    assert f"`{list(map(Encoder().encode, sent))[-1].hex(' ')}`" in DOC


def test_a_description_survives_a_cut_off_frame():
    frame = encode(RAMP)
    for size in range(1, len(frame) - 1):
        assert decode(frame[:size] + encode(PATCH)) == ([PATCH], 1)


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        (b"\x7e new type", []),
        (pack(PATCH) + b"new field", [PATCH]),
        (b"\x41\x02 new layout", [Description("", 0, 0, (), version=2)]),
        (b"\x40\x01\x63\0\0\0\0", [Ack(1, Result.REFUSED)]),
        (b"\x43\xc8\xfe", [Status(None)]),
        (pack(PATCH).replace(b"patch", b"pa\xffch"), [replace(PATCH, name="pa\ufffdch")]),
    ],
)
def test_tolerates_later_versions_and_broken_text(packet, expected):
    assert decode(framed(packet)) == (expected, 0)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"scale": math.nan}, "scale"),
        ({"scale": math.inf}, "scale"),
        ({"scale": 0.0}, "scale"),
        ({"channels": ()}, "channels"),
        ({"channels": ("x",) * 17}, "channels"),
        ({"rate_hz": 0, "rates_hz": (0,)}, "0 Hz"),
        ({"rate_hz": 300}, "not among"),
        ({"bits": 1}, "bits"),
        ({"bits": 33}, "bits"),
    ],
    ids=str,
)
def test_a_nonsense_description_is_neither_sent_nor_accepted(change, complaint, monkeypatch):
    description = replace(PATCH, signals=(replace(ECG, **change),))
    with pytest.raises(ValueError, match=complaint):
        encode(description)
    with monkeypatch.context() as unchecked:
        unchecked.setattr(native.packets, "_check_signals", lambda signals: None)
        frame = encode(description)
    assert decode(frame) == ([], 1)


@pytest.mark.parametrize(
    ("message", "complaint"),
    [
        (Stop(256), "does not fit"),
        (Status(101), "battery"),
        (replace(PATCH, name="x" * 256), "does not fit"),
        (replace(PATCH, signals=(ECG,) * 9), "at most 8"),
        (replace(PATCH, signals=(replace(ECG, channels=("x" * 200,) * 16),)), "a packet holds"),
        (replace(RAMP, signal=8), "numbered"),
        (replace(RAMP, rate_hz=0), "0 Hz"),
        (replace(RAMP, lead_off=4), "lead-off"),
        (replace(RAMP, counts=RAMP.counts[:0]), "a frame holds"),
        (replace(RAMP, counts=RAMP.counts / 2), "int32"),
    ],
)
def test_refuses_what_does_not_fit(message, complaint):
    with pytest.raises(ValueError, match=complaint):
        encode(message)


@given(st.binary(max_size=600), st.integers(23, 517))
def test_fragments_fill_the_mtu(data, mtu):
    pieces = fragments(data, mtu)
    assert b"".join(pieces) == data
    assert all(len(piece) == mtu - 3 for piece in pieces[:-1])
    assert all(0 < len(piece) <= mtu - 3 for piece in pieces)


def test_refuses_an_impossible_mtu():
    with pytest.raises(ValueError, match="at least 23"):
        fragments(b"x", 22)


@pytest.mark.parametrize(
    "example",
    re.search(r"```frames\n(.*?)```", DOC, re.DOTALL)[1].split("\n\n"),
    ids=lambda example: example.partition("(")[0],
)
def test_documented_frames(example):
    source, _, digits = example.partition("\n")
    message, frame = eval(source, vars(native) | {"int32": np.int32}), bytes.fromhex(digits)
    assert encode(message) == frame
    assert comparable(decode(frame)[0]) == comparable([message])


@pytest.mark.parametrize("rows", [14, 72, 250])
def test_a_recorded_ecg_is_lossless_at_the_documented_size(data, rows):
    # WFDB format 212: two 12-bit counts in three bytes.
    a, high, b = np.fromfile(data / "mitdb/101.dat", np.uint8).astype(np.int32).reshape(-1, 3).T
    counts = np.column_stack([a | (high & 15) << 8, b | (high >> 4) << 8])
    encoder = Encoder()
    stream = b"".join(
        encoder.encode(Samples(0, at, at * 10**6 // 360, 360, counts[at : at + rows]))
        for at in range(0, len(counts), rows)
    )
    assert np.array_equal(np.concatenate([m.counts for m in decode(stream)[0]]), counts)
    bits = f"{8 * len(stream) / counts.size:.1f}"
    print(f"{rows} samples a frame: {bits} bits per count")
    assert re.search(rf"^\| {rows}\b.*\| (.*) \|$", DOC, re.MULTILINE)[1] == bits
