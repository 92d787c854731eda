"""Feeds damaged input to our own parsers, for a bounded time and under a cap on memory.

A parser may refuse its input with its own kind of error. Any other exception, or a case that
takes too long, is a finding.
"""

import argparse
import io
import logging
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import msgpack
import numpy as np

from acquisition.capture import file as capture
from firmware_protocol.cyton import packets as cyton
from firmware_protocol.healthypi import frames as healthypi
from firmware_protocol.native import framing
from streaming import Alarm, Event, Heartbeat, Raw, Status, Vital, Wave
from streaming.errors import InputError
from streaming.journal.writer import Entry, FolderWriter
from streaming.monitor.picture import describe_ward
from streaming.monitor.ward import Ward
from streaming.recordings import open_recording
from streaming.wire import decode, encode

CASE_S = 5
EXTREMES = (
    None,
    "",
    "x",
    -1,
    0,
    2**63,
    1e308,
    -1e308,
    5e-324,
    float("nan"),
    [],
    [[]],
    {},
    b"",
    True,
)
PIECES = (b"\0" * 64, b"\xff" * 8, b",", b"\n", b'"', b"-", b"e999", b"nan", b"9" * 30)
DECODERS = (framing.Decoder, cyton.Decoder, healthypi.Decoder)

Target = Callable[[random.Random, Path], None]


def damaged(chance: random.Random, data: bytes) -> bytes:
    for _ in range(chance.randint(1, 4)):
        at, span = chance.randrange(len(data) + 1), chance.choice((0, 1, 1, 4, 64))
        other = chance.randrange(len(data) + 1)
        choices = (b"", chance.randbytes(span), chance.choice(PIECES), data[other : other + 64])
        data = data[:at] + chance.choice(choices) + data[at + span :]
    return data


def payloads(chance: random.Random) -> list[bytes]:
    """Well-formed messages, one of which has an odd value that no checksum would catch."""
    at = {"bed": "bed", "device": "patch", "run": "run"}
    block = {"signal": "ecg", "rate": 250.0, "channels": ("II",), "unit": "mV", **at}
    block["data"] = np.zeros((25, 1), np.float32)
    messages = [
        *(Heartbeat(t=1.8e9, seq=n, run="run", gateway="g", online=True) for n in range(2)),
        Status(t=1.8e9, gateway="g", link="streaming", rates={"ecg": 250}, **at),
        *(kind(t=1.8e9 + n / 10, **block) for n in range(3) for kind in (Raw, Wave)),
        Vital(t=1.8e9, name="heart_rate", value=70, unit="bpm", quality=1, **at),
        Alarm(t=1.8e9, name="fall", state="active", priority="high", category="", **at),
        Event(t=1.8e9, name="clock_step", details={"step_s": 5.0}, **at),
        Event(t=1.8e9, name="gap", details={"signal": "ecg", "samples": 5}, **at),
        Raw(t=1.8e9 + 6, **block),
    ]
    maps = [msgpack.unpackb(encode(message)) for message in messages]
    odd = chance.choice(maps)
    odd[chance.choice(list(odd))] = chance.choice(EXTREMES)
    return list(map(msgpack.packb, maps))


def wire(chance: random.Random, _: Path) -> None:
    ward = Ward()
    for payload in payloads(chance):
        try:
            message = decode(damaged(chance, payload) if chance.random() < 0.2 else payload)
        except ValueError:
            continue
        ward.take(message, 0.0)
    describe_ward(ward, True, 0.0)


def journal(chance: random.Random, folder: Path) -> None:
    writer = FolderWriter(folder, 10**9)
    for number, payload in enumerate(payloads(chance)):
        writer.write(number, [Entry("topic", payload, number, 0, number * 2 * 10**9)])
    path = writer.path
    writer.close()
    if chance.random() < 0.5:
        path.write_bytes(damaged(chance, path.read_bytes()))
    _read(path)


def csv(chance: random.Random, folder: Path) -> None:
    mark, clock = chance.choice(",;\t"), chance.choice(("{:.3f}", "2026-03-01T08:30:{:06.3f}"))
    rows = [f"{clock.format(n / 250)}{mark}{n % 7 / 10}\n" for n in range(60)]
    path = folder / "table.csv"
    path.write_bytes(damaged(chance, "".join([f"time{mark}ecg [mV]\n", *rows]).encode()))
    _read(path)


def captures(chance: random.Random, folder: Path) -> None:
    entries = (capture.pack(capture.Entry(n / 10, "in", "", bytes(20))) for n in range(10))
    data = damaged(chance, capture.pack_header({"device": [{"id": "a"}]}) + b"".join(entries))
    with suppress(InputError):
        list(capture.read(folder, io.BytesIO(data))[1])


def devices(chance: random.Random, _folder: Path) -> None:
    """Their own tests damage whole frames; this is noise, cut anywhere."""
    decoder = chance.choice(DECODERS)()
    for _ in range(20):
        decoder.feed(damaged(chance, chance.randbytes(chance.randrange(200))))


def _read(path: Path) -> None:
    try:
        with suppress(InputError):
            recording = open_recording(path)
            for channel in recording.channels:
                recording.read([channel], 0, 1000)
    finally:
        path.unlink()


TARGETS: dict[str, Target] = {
    "wire": wire,
    "journal": journal,
    "csv": csv,
    "capture": captures,
    "devices": devices,
}


def findings(target: Target, seeds: Iterator[int]) -> dict[str, int]:
    """Where each failure was raised, with the first seed that shows it."""
    found: dict[str, int] = {}
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            try:
                target(random.Random(seed), Path(folder))
            except Exception as error:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                found.setdefault(f"{type(error).__name__} at {frame.filename}:{frame.lineno}", seed)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="of CPU, for each parser")
    parser.add_argument("--memory-mb", type=int, default=1000)
    arguments = parser.parse_args()
    logging.disable()
    resource.setrlimit(resource.RLIMIT_DATA, (arguments.memory_mb * 10**6,) * 2)

    def too_slow(*_: object) -> None:
        raise RuntimeError("too slow")

    def seeds(name: str) -> Iterator[int]:
        seed, stop_s = 0, time.process_time() + arguments.seconds
        while time.process_time() < stop_s:
            signal.setitimer(signal.ITIMER_PROF, CASE_S)
            yield (seed := seed + 1)
        signal.setitimer(signal.ITIMER_PROF, 0)
        print(f"{name}: {seed:,} cases")

    signal.signal(signal.SIGPROF, too_slow)
    has_failed = False
    for name, target in TARGETS.items():
        for where, seed in findings(target, seeds(name)).items():
            print(f"  seed {seed}: {where}")
            has_failed = True
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
