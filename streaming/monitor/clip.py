"""Waves and beats in the form in which the page takes them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from streaming.messages import Beat, Block, Wave
from streaming.monitor.history import Entry
from streaming.text import printable

JOIN_S = 0.002
MAX_TEXT = 200

Json = dict[str, Any]


class Clip(NamedTuple):
    blocks: list[Json]
    beats: list[Json]
    samples: bytes
    """Of all the blocks, in their order, as float32."""


def short(text: object) -> str | None:
    if not isinstance(text, str):
        return None
    return text[:MAX_TEXT] if text.isprintable() else printable(text[:MAX_TEXT])


def number(value: object) -> float | None:
    return value if isinstance(value, int | float) and math.isfinite(value) else None


def pack(waves: Mapping[str, list[Entry[Wave]]], beats: Mapping[str, list[Entry[Beat]]]) -> Clip:
    return Clip(
        [run for key, entries in waves.items() for run in _join(key, entries)],
        [
            {"key": key, "t": entry.time_s, "label": short(entry.item.label)}
            for key, entries in beats.items()
            for entry in entries
        ],
        b"".join([entry.item.data.tobytes() for entries in waves.values() for entry in entries]),
    )


def describe_block(key: str, time_s: float, block: Block) -> Json:
    names = [short(channel) for channel in block.channels]
    about = {"rate": block.rate, "channels": names, "unit": short(block.unit)}
    return {"key": key, "t": time_s, "rows": len(block.data), **about}


def _join(key: str, entries: list[Entry[Wave]]) -> list[Json]:
    """One description for each run of blocks that has no gap."""
    runs: list[Json] = []
    channels: tuple[str, ...] = ()
    due_s = math.inf
    for _, time_s, _, wave in entries:
        if abs(time_s - due_s) > JOIN_S or wave.channels != channels:
            channels = wave.channels
            runs.append(describe_block(key, time_s, wave))
        else:
            runs[-1]["rows"] += len(wave.data)
        due_s = runs[-1]["t"] + runs[-1]["rows"] / runs[-1]["rate"]
    return runs
