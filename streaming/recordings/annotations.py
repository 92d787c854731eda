"""What people and other programs wrote into a recording."""

from collections import Counter
from itertools import islice
from typing import NamedTuple

from streaming.recordings.recording import Recording, reading

MAX_ANNOTATIONS = 100_000
_OURS = ("beat ", "padding")
"""Those of our own exports that say nothing new."""


class Annotation(NamedTuple):
    start_s: float
    stop_s: float
    text: str
    is_routine: bool
    """Its text comes as often as beats do, and would bury the others."""


def read_annotations(recording: Recording, duration_s: float, speed: float) -> list[Annotation]:
    """The first `MAX_ANNOTATIONS`. `speed` is the true rate over the one that the file states."""
    with reading(recording.path):
        own = (one for one in recording.annotations() if not one[2].startswith(_OURS))
        found = list(islice(own, MAX_ANNOTATIONS))
    counts = Counter(text for *_, text in found)
    return [
        Annotation(
            start_s := min(max(time_s / speed, 0), duration_s),
            min(start_s + lasted_s / speed, duration_s),
            text,
            counts[text] > max(20, duration_s / 60),
        )
        for time_s, lasted_s, text in found
    ]
