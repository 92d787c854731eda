"""What one browser is sent: a length, that much JSON, and then each block's float32 samples."""

import json
import math
import struct

from streaming.messages import Wave
from streaming.monitor.beds import Bed
from streaming.monitor.history import TREND_S, Entry
from streaming.monitor.picture import Json, short
from streaming.monitor.ward import LATE_S, Ward

TILE_SIGNALS = ("ecg", "ppg", "fetal")
JOIN_S = 0.002


class Framer:
    """Remembers how far one browser has read. The ward view is the bed None."""

    def __init__(self, ward: Ward) -> None:
        self._ward = ward
        self._bed: str | None = None
        self._serial = 0
        self._trended: int | None = None
        self._picture: Json | None = None
        self._turns: dict[str, int] = {}

    def frame(self, bed: str | None, picture: Json, notices: list[str], now_s: float) -> bytes:
        if bed != self._bed:
            self._bed, self._serial, self._trended = bed, 0, None
        head: Json = {"now_s": now_s, "bed": bed, "notices": notices, "blocks": [], "beats": []}
        if picture is not self._picture:
            head["ward"] = self._picture = picture
        samples: list[bytes] = []
        before, self._turns = self._turns, {n: known.turn for n, known in self._ward.beds.items()}
        # What the page holds of these beds may be another patient's.
        head["forget"] = [name for name, turn in before.items() if self._turns.get(name) != turn]
        for name, known in self._ward.beds.items():
            if bed in (None, name):
                self._add_waves(name, known, head, samples)
            if bed == name:
                head["trends"] = self._trends(known, math.ceil(now_s))
        self._serial = self._ward.serial
        text = json.dumps(head, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        return b"".join([struct.pack("<I", len(text)), text, *samples])

    def _add_waves(self, name: str, bed: Bed, head: Json, samples: list[bytes]) -> None:
        for device in bed.shown:
            place = f"{name}/{device.name}"
            for signal, reel in device.waves.items():
                if self._bed is not None or signal in TILE_SIGNALS:
                    entries = reel.after(self._serial)
                    head["blocks"] += _join(f"{place}/{signal}", entries)
                    samples += [entry.item.data.tobytes() for entry in entries]
            if self._bed is not None:
                head["beats"] += [
                    {"key": f"{place}/{source}", "t": e.time_s, "label": short(e.item.label)}
                    for source, beats in device.beats.items()
                    for e in beats.after(self._serial)
                ]

    def _trends(self, bed: Bed, second: int) -> Json | None:
        if second == self._trended:
            return None
        first = second - TREND_S + 1
        if self._trended is not None:
            first = max(first, self._trended - math.ceil(LATE_S) - 1)
        self._trended = second
        values = {name: trend.read(first, second) for name, trend in bed.trends.items()}
        return {"first_s": first, "values": values}


def _join(key: str, entries: list[Entry[Wave]]) -> list[Json]:
    """One description for each run of blocks that has no gap."""
    runs: list[Json] = []
    channels: tuple[str, ...] = ()
    due_s = math.inf
    for _, time_s, _, wave in entries:
        if abs(time_s - due_s) > JOIN_S or wave.channels != channels:
            channels = wave.channels
            names = [short(channel) for channel in channels]
            about = {"rate": wave.rate, "channels": names, "unit": short(wave.unit)}
            runs.append({"key": key, "t": time_s, "rows": 0, **about})
        runs[-1]["rows"] += len(wave.data)
        due_s = runs[-1]["t"] + runs[-1]["rows"] / runs[-1]["rate"]
    return runs
