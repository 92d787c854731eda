"""Text logs that hold packets instead of rows: Movesense's JSON and EmotiBit's raw file."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from streaming.errors import InputError
from streaming.recordings.csv import headings, text
from streaming.recordings.csv.known import EMOTIBIT_TAGS
from streaming.recordings.memory import MemoryRecording, Trace, lay_out
from streaming.recordings.recording import Recording

_MAX_JSON_CHARACTERS = 1 << 29
_MOVESENSE_ECG_UNIT = "0.000381469726563 mV"
_EMOTIBIT_SLACK_S = 0.5

_Packets = list[tuple[float, list[Any]]]


def read_movesense(path: Path, rate_hz: float | None) -> Recording:
    """Its apps and tools each nest the packets differently, so they are looked for at any depth."""
    streams: defaultdict[tuple[str, str], _Packets] = defaultdict(list)
    for document in _documents(path):
        for key, time_ms, values in _movesense_packets(document, ""):
            streams[key].append((time_ms / 1000, values))
    if not streams:
        raise InputError(
            f"{path}: JSON, but not a Movesense log with an ECG or acceleration; save it as CSV"
        )
    first_s = min(packets[0][0] for packets in streams.values())
    traces = []
    for (name, unit), packets in streams.items():
        starts_s = np.array([time_s for time_s, _ in packets]) - first_s
        slack_s = max(float(np.median(np.diff(starts_s))) / 2, 0.002) if len(packets) > 1 else 0
        own_hz, samples = _join(path, packets, first_s, slack_s)
        names = [name] if name == "ECG" else [f"{name} {axis}" for axis in "xyz"]
        columns = samples.reshape(len(samples), -1).T
        traces += [Trace(n, unit, own_hz, c) for n, c in zip(names, columns, strict=True)]
    return MemoryRecording(path, "Movesense", traces)


def _documents(path: Path) -> Iterator[object]:
    """One document, or one on each line."""
    with text.open_text(path) as file:
        content = file.read(_MAX_JSON_CHARACTERS)
    if len(content) == _MAX_JSON_CHARACTERS:
        raise InputError(f"{path}: JSON of over 512 MiB; split it")
    at, decoder, start = 0, json.JSONDecoder(), re.compile(r"[\[{]")
    while match := start.search(content, at):
        document, at = decoder.raw_decode(content, match.start())
        yield document


def _movesense_packets(node: Any, trail: str) -> Iterator[tuple[tuple[str, str], float, list[Any]]]:
    if isinstance(node, list):
        for item in node:
            yield from _movesense_packets(item, trail)
    elif isinstance(node, dict):
        time_ms = node.get("Timestamp", node.get("timestamp"))
        if not isinstance(time_ms, int | float):
            for key, item in node.items():
                yield from _movesense_packets(item, f"{trail}/{key}{node.get('Uri', '')}".lower())
        elif vectors := node.get("ArrayAcc"):
            yield ("Accel", "m/s2"), time_ms, [(v["x"], v["y"], v["z"]) for v in vectors]
        elif values := node.get("Samples"):
            yield ("ECG", "mV" if "mv" in trail else _MOVESENSE_ECG_UNIT), time_ms, values


def read_emotibit(path: Path, rate_hz: float | None) -> Recording:
    """A row is its time in ms, its number, a count, a tag, two more fields and then the samples."""
    streams: dict[str, _Packets] = {tag: [] for tag in EMOTIBIT_TAGS}
    damaged = 0
    for line in text.lines(path):
        row = re.split(r'"?[,;\t] ?"?', line.strip(' ,;"\t\n'))
        if len(row) > 3 and row[3] in streams:
            damaged += 1
            with suppress(ValueError):
                if 0 < int(row[2]) == len(values := [float(v.replace(",", ".")) for v in row[6:]]):
                    streams[row[3]].append((float(row[0]) / 1000, values))
                    damaged -= 1
    streams = {tag: packets for tag, packets in streams.items() if packets}
    traces: list[Trace] = []
    first_s = min((packets[0][0] for packets in streams.values()), default=0)
    for tag, packets in streams.items():
        own_hz, samples = _join(path, packets, first_s, _EMOTIBIT_SLACK_S)
        # The colours come from one chip, as do the axes, and so share a rate.
        own_hz = next((t.rate_hz for t in traces if t.heading[0] == tag[0]), own_hz)
        name, unit = headings.name_and_unit(EMOTIBIT_TAGS[tag])
        if tag in ("PR", "PG") and "PI" in streams:
            # Only on request, since red beside infrared gives an SpO2 that nobody has calibrated.
            name = name.replace("PPG", "light")
        traces.append(Trace(name, unit, own_hz, samples, tag))
    recording = MemoryRecording(path, "EmotiBit", traces)
    if damaged:
        recording.warn(f"leaving out {damaged} damaged packets")
    return recording


def _join(path: Path, packets: _Packets, first_s: float, slack_s: float) -> tuple[float, Any]:
    starts_s = [time_s - first_s for time_s, _ in packets]
    counts = [len(values) for _, values in packets]
    return lay_out(path, starts_s, counts, [v for _, values in packets for v in values], slack_s)
