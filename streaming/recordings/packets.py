"""Text logs that hold packets instead of rows: Movesense's JSON and EmotiBit's raw file."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streaming.errors import InputError
from streaming.recordings.csv import headings, text
from streaming.recordings.csv.known import EMOTIBIT_TAGS
from streaming.recordings.memory import MemoryRecording, Trace, lay_out
from streaming.recordings.recording import Recording

_MAX_JSON_CHARACTERS = 1 << 29
_MOVESENSE_ECG_UNIT = "0.000381469726563 mV"
_EMOTIBIT_SLACK_S = 0.5
_EMOTIBIT_NUMBERS = 1 << 16


class _EmotibitPacket(NamedTuple):
    last_s: float
    """The time of its last sample."""
    lost: int
    """Its number less the count of whole packets before it, which rises with each loss."""
    values: list[float]


def read_movesense(path: Path, rate_hz: float | None) -> Recording:
    """Its apps and tools each nest the packets differently, so they are looked for at any depth."""
    streams: defaultdict[tuple[str, str], list[tuple[float, list[Any]]]] = defaultdict(list)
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
        counts = [len(values) for _, values in packets]
        joined = [value for _, values in packets for value in values]
        own_hz, samples = lay_out(path, starts_s, counts, joined, slack_s)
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
    streams: dict[str, list[_EmotibitPacket]] = {tag: [] for tag in EMOTIBIT_TAGS}
    whole = damaged = 0
    for line in text.lines(path):
        row = re.split(r'"?[,;\t] ?"?', line.strip(' ,;"\t\n'))
        try:
            time_s, number, count = float(row[0]) / 1000, int(float(row[1])), int(float(row[2]))
            if row[3] in streams:
                values = [float(value.replace(",", ".")) for value in row[6:]]
                if not 0 < count == len(values):
                    raise ValueError
                streams[row[3]].append(_EmotibitPacket(time_s, number - whole, values))
            elif not re.fullmatch(r"[A-Z][\w%]", row[3]):
                raise ValueError
            whole += 1
        except (ValueError, IndexError, OverflowError):
            damaged += any(row) and whole > 0
    streams = {tag: packets for tag, packets in streams.items() if packets}
    traces: list[Trace] = []
    first_s = min((packets[0].last_s for packets in streams.values()), default=0)
    for tag, packets in streams.items():
        own_hz, samples = _join_emotibit(path, packets, first_s)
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


def _join_emotibit(path: Path, packets: list[_EmotibitPacket], first_s: float) -> tuple[float, Any]:
    """Its times jitter, so a short gap is believed only where the numbers show a lost packet."""
    last_s, lost, values = zip(*packets, strict=True)
    counts = np.array([len(each) for each in values])
    period_s = float(np.median(np.diff(last_s) / counts[1:])) if len(packets) > 1 else 0
    starts_s = np.array(last_s) - first_s - (counts - counts[0]) * period_s
    is_lost = np.diff(lost) % _EMOTIBIT_NUMBERS > 0
    is_late = np.diff(starts_s) > (counts[:-1] + 1) * period_s
    slack_s = np.where(is_lost & is_late, 0, _EMOTIBIT_SLACK_S)
    return lay_out(path, starts_s, counts, np.concatenate(values), slack_s)
