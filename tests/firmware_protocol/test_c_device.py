import os
import select
import struct
import subprocess
import tty
import zlib
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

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
from tests.support.c_device import build, build_example

CHANNELS = (1, 2, 3, 16)
DESCRIPTION = Description(
    "scripted",
    0xB007,
    0x123456789,
    tuple(
        Signal(1, tuple("abcdefghijklmnop"[:n]), "mV", 0.001, 24, (250, 500, 1000), 250)
        for n in CHANNELS
    ),
)
BATTERY = Status(87, charging=True)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """The scripted device, with sanitizers wherever they build and run."""
    source, folder = Path(__file__).with_name("scripted_device.c"), tmp_path_factory.mktemp("c")
    probe = folder / "probe.c"
    probe.write_text("int main(void) { return 0; }\n")
    flags = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    try:
        subprocess.run([build(probe, folder, *flags)], check=True)
    except subprocess.CalledProcessError:
        flags = []
    return build(source, folder, *flags)


def writes(program, *script, mtu=0, bits=24):
    command = [program, str(mtu), str(bits)]
    output = subprocess.check_output(command, input="\n".join(script), text=True)
    return [bytes.fromhex(line) for line in output.split()]


def frames(*answers):
    return [encode(message) for message in (DESCRIPTION, *answers)]


def receive(data):
    return " ".join(map(str, ["r", len(data), *data]))


def send(*commands):
    return receive(b"".join(map(encode, commands)))


def send_packet(packet):
    return receive(b"\0" + cobs.stuff(packet + struct.pack("<I", zlib.crc32(packet))) + b"\0")


def take(samples):
    return "\n".join(
        f"s {samples.signal} {samples.lead_off} {samples.time_us + i * 10**6 // samples.rate_hz} "
        + " ".join(map(str, row))
        for i, row in enumerate(samples.counts.tolist())
    )


def ramp(index, rows, rate_hz=250, lead_off=0):
    counts = np.arange(index, index + rows).astype(np.int32).reshape(-1, 1)
    return Samples(0, index, index * 4000, rate_hz, counts, lead_off)


def ok(token, at_index=0):
    return Ack(token, Result.OK, at_index)


@pytest.mark.parametrize("signal", range(4))
def test_samples_equal_pythons_byte_for_byte(program, signal):
    rng = np.random.default_rng(signal)
    most = 7 if signal == 2 else max_samples(CHANNELS[signal])  # Signal 2 has a short buffer.
    script, expected, index = [], [], 0
    for bits in range(32):
        for sums, rows in enumerate([most, *rng.integers(1, most, 3)]):
            counts = rng.integers(-(2**bits), 2**bits, (rows, CHANNELS[signal]), np.int32)
            for _ in range(sums):
                counts = counts.cumsum(axis=0, dtype=np.int32)
            counts[rng.random(counts.shape) < 0.005] = NO_VALUE
            samples = Samples(signal, index, 2**32 - 9, 250, counts, lead_off=bits % 2)
            script += [send(Start(1, 65535)), take(samples)]
            script += ["l" if rows == most else send(Stop(2))]
            expected.append(encode(samples))
            index += rows
    assert [w for w in writes(program, *script) if w[0] != 0] == expected


def test_brief_frames_equal_pythons_byte_for_byte(program):
    encoder, script, expected = Encoder(), [f"k {2**32 - 100}", send(Start(1, 8))], []
    index, time_us, rate_hz = 2**32 - 100, 0, 250
    for n in range(300):
        if n == 120:
            script, index = [*script, "k 7"], index + 7
        if n == 160:
            script, rate_hz = [*script, send(SetRate(2, 0, 500))], 500
        if n == 280:
            script, encoder = [*script, send(Start(3, 8))], Encoder()
        counts = np.full((rate_hz // 125, 1), n, np.int32)
        samples = Samples(0, index % 2**32, time_us, rate_hz, counts, lead_off=int(90 < n < 99))
        script.append(take(samples))
        expected.append(encoder.encode(samples))
        index, time_us = index + len(counts), time_us + 8000 + 9 * ((n > 200) - (n < 30))
    assert [w for w in writes(program, *script) if w[0] != 0] == expected
    assert sum(cobs.unstuff(frame[:-1])[0] >= 0x80 for frame in expected) > 200


@pytest.mark.parametrize("mtu", [23, 24, 64, 517])
def test_fragments_to_the_mtu(program, mtu):
    assert writes(program, send(Describe(1)), mtu=mtu) == [
        piece for frame in frames(ok(1), DESCRIPTION) for piece in fragments(frame, mtu)
    ]


def test_counts_on_while_stopped_and_flushes_before_the_ack(program):
    script = [take(ramp(0, 5)), send(Start(1, 40)), take(ramp(5, 12)), send(Start(2, 40), Stop(3))]
    script += [take(ramp(17, 3)), send(Start(4, 0)), take(ramp(20, 1))]
    assert writes(program, *script) == frames(
        ok(1), BATTERY, ramp(5, 10), ok(2), ramp(15, 2), ok(3), ok(4), ramp(20, 1), BATTERY
    )


def test_a_frame_ends_at_a_lead_change_or_skip_and_is_dropped_with_the_link(program):
    on, off, wrapping = ramp(0, 3), ramp(3, 2, lead_off=1), ramp(2**32 - 1, 2)
    script = [send(Start(1, 40)), take(on), take(off), f"k {2**32 - 6}", take(wrapping), "k 0"]
    script += [take(ramp(1, 4)), "l", take(ramp(5, 20)), send(Stop(2))]
    assert writes(program, *script) == frames(ok(1), BATTERY, on, off, BATTERY, wrapping, ok(2))


def test_status_comes_each_second(program):
    assert writes(program, send(Start(1, 40)), take(ramp(0, 750))).count(encode(BATTERY)) == 3


def test_a_repeated_rate_change_names_the_same_sample(program):
    before, after, change = ramp(0, 3), ramp(3, 4, rate_hz=500), SetRate(2, 0, 500)
    script = [send(Start(1, 40)), take(before), send(change), take(after)]
    script += [send(SetRate(3, 1, 500), change, Stop(4), SetRate(2, 0, 250))]
    assert writes(program, *script) == frames(
        ok(1), BATTERY, before, ok(2, 3), ok(3, 0), ok(2, 3), after, ok(4), ok(2, 7)
    )


@pytest.mark.parametrize(
    ("step", "result"),
    [
        (send(SetRate(7, 4, 250)), Result.BAD_ARGUMENT),
        (send(SetRate(7, 0, 251)), Result.BAD_ARGUMENT),
        (send(SetRate(7, 0, 1000)), Result.BUSY),
        (send_packet(b"\x02\x07\x28"), Result.BAD_ARGUMENT),
        (send_packet(b"\x04\x07\x00\xfa"), Result.BAD_ARGUMENT),
        (send_packet(b"\x3f\x07" + b"x" * 30), Result.UNKNOWN_COMMAND),
    ],
    ids=["signal", "rate", "busy", "short start", "short rate", "longest unknown"],
)
def test_a_failed_command_changes_nothing(program, step, result):
    assert writes(program, step, take(ramp(0, 20)), send(Describe(8))) == frames(
        Ack(7, result), ok(8), DESCRIPTION
    )


def test_will_not_boot_with_a_nonsense_description(program):
    assert writes(program, bits=33) == []


def test_ignores_noise_corruption_and_its_own_echo(program):
    noise = np.random.default_rng(0).integers(0, [[256], [6]], (2, 50_000), np.uint8).tobytes()
    corrupt = encode(Start(1, 40)).replace(b"\x28", b"\x29")
    script = [receive(noise + corrupt), send(ok(1), BATTERY, DESCRIPTION, Stop(2))]
    assert writes(program, *script) == frames(ok(2))


def test_answers_every_random_command_once(program):
    rng = np.random.default_rng(1)
    script = [
        send_packet(bytes([rng.integers(1, 6), token % 256]) + rng.bytes(rng.integers(0, 31)))
        for token in range(2000)
    ]
    answers = Decoder().feed(b"".join(writes(program, *script)))
    assert [m.token for m in answers if isinstance(m, Ack)] == [i % 256 for i in range(2000)]


@pytest.fixture
def example(tmp_path):
    """The host's end of a pty on which the example runs."""
    master, slave = os.openpty()
    tty.setraw(slave)
    with subprocess.Popen([build_example(tmp_path), os.ttyname(slave)]) as process:
        yield master
        os.close(master)
        os.close(slave)
        try:
            process.wait(60)
        finally:
            process.kill()


def test_the_example_changes_rate_without_a_gap_on_a_pty(example):
    decoder, heard = Decoder(), []

    def listen(wanted):
        while not any(map(wanted, heard)):
            assert select.select([example], [], [], 60)[0]
            heard.extend(decoder.feed(os.read(example, 4096)))
        return next(filter(wanted, heard))

    assert listen(lambda m: isinstance(m, Description)).signals == (
        Signal(1, ("I",), "mV", 0.001, 16, (250, 500, 1000), 250),
    )
    os.write(example, encode(Start(1, 20)))
    listen(lambda m: isinstance(m, Samples))
    os.write(example, encode(SetRate(2, 0, 1000)))
    at_index = listen(lambda m: isinstance(m, Ack) and m.token == 2).at_index
    listen(lambda m: isinstance(m, Samples) and m.index > at_index + 40)
    os.write(example, encode(Stop(3)))
    listen(lambda m: m == ok(3))

    blocks = [m for m in heard if isinstance(m, Samples)]
    assert (heard[-1], decoder.bad_frames) == (ok(3), 0)
    for block, following in pairwise(blocks):
        rows = len(block.counts)
        assert block.rate_hz == (250 if block.index < at_index else 1000)
        assert following.index == block.index + rows
        assert following.time_us == block.time_us + rows * 10**6 // block.rate_hz
        assert np.array_equal(block.counts[:, 0], (block.index + np.arange(rows)) % 1000 - 500)
