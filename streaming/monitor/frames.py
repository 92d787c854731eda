"""What one browser is sent: a length, that much JSON, and then each block's float32 samples.

The samples are those of `blocks`, then of `averages`, and then of the `strip`.
"""

import json
import math
import struct

from streaming.messages import Average, Event
from streaming.monitor.beds import Bed
from streaming.monitor.clip import Clip, Json, describe_block, number, pack, short
from streaming.monitor.history import TREND_S
from streaming.monitor.recall import AFTER_S, BEFORE_S, Episode, Recall
from streaming.monitor.ward import LATE_S, Ward

TILE_SIGNALS = ("ecg", "ppg", "fetal")


class Framer:
    """Remembers how far one browser has read. The ward view is the bed None."""

    def __init__(self, ward: Ward) -> None:
        self._ward = ward
        self._bed: str | None = None
        self._serial = 0
        self._second: int | None = None
        self._picture: bytes | None = None
        self._turns: dict[str, int] = {}
        self._strip: tuple[int, int | None] | None = None

    def frame(
        self,
        bed: str | None,
        picture: bytes,
        notices: list[str],
        now_s: float,
        strip: int | None = None,
    ) -> bytes:
        """`picture` is the ward in JSON, and `strip` the id of an alarm whose waves are wanted."""
        if bed != self._bed:
            self._bed, self._serial, self._second = bed, 0, None
        ward, second = self._ward, math.ceil(now_s)
        live = self._live()
        head: Json = {"now_s": now_s, "bed": bed, "notices": notices}
        head |= {"blocks": live.blocks, "beats": live.beats}
        samples = [live.samples]
        before, self._turns = self._turns, {name: known.turn for name, known in ward.beds.items()}
        # What the page holds of these beds may be another patient's.
        head["forget"] = [name for name, turn in before.items() if self._turns.get(name) != turn]
        noted = ward.noted.after(self._serial)
        head["noted"] = [_note(entry.time_s, entry.item) for entry in noted]
        if bed in ward.beds:
            recall = ward.recall(bed)
            head["trends"] = self._trends(ward.beds[bed], second)
            if second != self._second or noted:
                head["recall"] = _recall(recall)
                head["averages"] = [_average(*each) for each in recall.averages.values()]
                samples += [average.data.tobytes() for _, average in recall.averages.values()]
            self._second = second
            if episode := self._due(recall, strip, second):
                clip = episode.clip
                head["strip"] = {"id": strip, "blocks": clip.blocks, "beats": clip.beats}
                samples.append(clip.samples)
        self._serial = ward.serial
        text = compact(head)
        if picture is not self._picture:
            self._picture, text = picture, b'{"ward":%b,%b' % (picture, text[1:])
        text += b" " * (-len(text) % 4)
        return b"".join([struct.pack("<I", len(text)), text, *samples])

    def _live(self) -> Clip:
        waves, beats, is_ward = {}, {}, self._bed is None
        for name, bed in self._ward.beds.items():
            for device in bed.shown if self._bed in (None, name) else ():
                place = f"{name}/{device.name}"
                for signal, blocks in device.waves.items():
                    if not is_ward or signal in TILE_SIGNALS:
                        waves[f"{place}/{signal}"] = blocks.after(self._serial)
                for source, reel in () if is_ward else device.beats.items():
                    beats[f"{place}/{source}"] = reel.after(self._serial)
        return pack(waves, beats)

    def _trends(self, bed: Bed, second: int) -> Json | None:
        if second == self._second:
            return None
        first = second - TREND_S + 1
        if self._second is not None:
            first = max(first, self._second - math.ceil(LATE_S) - 1)
        values = {name: trend.read(first, second) for name, trend in bed.trends.items()}
        return {"first_s": first, "values": values}

    def _due(self, recall: Recall, wanted: int | None, second: int) -> Episode | None:
        """A strip is sent each second while it grows, and then once more."""
        episode = next((episode for episode in recall.episodes if episode.id == wanted), None)
        state = (episode.id, None if episode.packed else second) if episode else None
        sent, self._strip = self._strip, state
        return episode if state != sent else None


def compact(value: Json) -> bytes:
    return json.dumps(value, separators=(",", ":"), check_circular=False).encode()


def _recall(recall: Recall) -> Json:
    return {
        "episodes": [_episode(episode) for episode in recall.episodes],
        "notes": [_note(*note) for note in recall.notes],
        "pressure": recall.pressure and _pressure(*recall.pressure),
    }


def _episode(episode: Episode) -> Json:
    time_s = episode.time_s
    return {
        **{key: short(getattr(episode.alarm, key)) for key in ("name", "priority", "cause")},
        **{key: getattr(episode, key) for key in ("id", "time_s", "unix_s", "ended_s")},
        "span_s": [time_s - BEFORE_S, time_s + AFTER_S],
    }


def _note(time_s: float, event: Event) -> Json:
    texts = {key: short(event.details.get(key)) for key in ("id", "text", "fault")}
    return {"time_s": time_s, **texts}


def _pressure(time_s: float, event: Event) -> Json:
    details = event.details
    flags = details.get("flags")
    return {
        **{key: number(details.get(key)) for key in ("systolic", "diastolic", "mean")},
        "time_s": time_s,
        "stored": bool(details.get("stored")),
        "flags": [short(flag) or "" for flag in flags[:4]] if isinstance(flags, list) else [],
    }


def _average(heard_s: float, average: Average) -> Json:
    marks = [time_s for name, time_s in average.marks.items() if name.endswith(("onset", "end"))]
    block = describe_block(average.signal, 0.0, average)
    return block | {"heard_s": heard_s, "beats": average.beats, "marks_s": marks[:8]}
