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
from functools import cache
from pathlib import Path
from unittest.mock import patch

import msgpack
import numpy as np

from acquisition.capture import file as capture
from acquisition.opening import open_file
from acquisition.session import Session
from firmware_protocol.native import framing
from streaming import Alarm, Event, Heartbeat, Raw, Status, Vital, Wave
from streaming.errors import InputError
from streaming.journal.writer import Entry, FolderWriter
from streaming.monitor.picture import describe_ward
from streaming.monitor.ward import Ward
from streaming.recordings import open_recording
from streaming.wire import decode, encode
from tests.support.devices import DEVICES
from tests.support.layouts import LAYOUTS
from tests.support.rig import Rig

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
CUFF = {"model": "cuff", "address": "C0:00:00:00:00:01", "settings": {"stored": 2}}
MODELS = (*DEVICES.values(), (CUFF, {}))
TALK_S = 4.0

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


def layouts(chance: random.Random, folder: Path) -> None:
    """The start of what a device or a program writes, as far as choosing its signals."""
    path = folder / "layout.txt"
    path.write_bytes(damaged(chance, _layout(chance.choice(list(LAYOUTS)))))
    with suppress(InputError):
        for track in open_file(path, [], None, None).tracks.values():
            track.read(0, 1000)


@cache
def _layout(name: str) -> bytes:
    content = LAYOUTS[name][2]()
    return content if isinstance(content, bytes) else "\n".join(content.split("\n")[:40]).encode()


def captures(chance: random.Random, folder: Path) -> None:
    entries = (capture.pack(capture.Entry(n / 10, "in", "", bytes(20))) for n in range(10))
    data = damaged(chance, capture.pack_header({"device": [{"id": "a"}]}) + b"".join(entries))
    with suppress(InputError):
        list(capture.read(folder, io.BytesIO(data))[1])


def devices(chance: random.Random, _: Path) -> None:
    """A simulated device talks to its real driver and pipeline, and some of its bytes change."""
    rig, harm = Rig(*chance.choice(MODELS)), _now_and_then(chance)
    poll, read = rig.device.poll, rig.device.read
    rig.device.poll = lambda now_s: [(channel, harm(data)) for channel, data in poll(now_s)]
    rig.device.read = lambda channel, now_s: harm(read(channel, now_s))
    _talk(rig)


def native(chance: random.Random, _: Path) -> None:
    """The damage is done before the CRC is made, as by a mistake in a user's own firmware."""
    harm, frame, signals = _now_and_then(chance), framing._frame, ("ecg", "ppg", "accel")

    def sealed(packet: bytes, checked: bytes) -> bytes:
        harmed = harm(checked)
        return frame(packet, checked) if harmed == checked else frame(harmed, harmed)

    with patch.object(framing, "_frame", sealed):
        _talk(Rig({"model": "native", chance.choice(signals): {"source": "synthetic"}}))


def _now_and_then(chance: random.Random) -> Callable[[bytes], bytes]:
    """Most damage keeps the length, since a wrong one is the first thing that a parser refuses."""
    share = chance.choice((0.03, 0.1, 0.4))

    def harm(data: bytes) -> bytes:
        if not data or chance.random() > share:
            return data
        if chance.random() < 0.2:
            return damaged(chance, data)
        if chance.random() < 0.2:
            return data[: chance.randrange(len(data))]
        at = chance.randrange(min(len(data), chance.choice((16, len(data)))))
        byte = chance.choice((0, 0x7F, 0x80, 0xFF, data[at] ^ 1 << chance.randrange(8)))
        return data[:at] + bytes([byte]) + data[at + 1 :]

    return harm


def _talk(rig: Rig) -> None:
    """A session outlives its own faults, so they are collected."""
    faults: list[Exception] = []
    with patch.object(Session, "_report_fault", lambda _, error: faults.append(error)):
        log = rig.run(TALK_S)
    if faults:
        raise faults[0]
    if failed := log.of("event", name="analysis_failed"):
        raise RuntimeError(failed[0].details)
    for message in log:
        decode(encode(message))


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
    "layouts": layouts,
    "capture": captures,
    "devices": devices,
    "native": native,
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
    parser.add_argument("targets", nargs="*", default=TARGETS, help=f"of {', '.join(TARGETS)}")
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
    for name in arguments.targets:
        for where, seed in findings(TARGETS[name], seeds(name)).items():
            print(f"  seed {seed}: {where}")
            has_failed = True
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
