"""Whether a measure of the averaged beat agrees with its own recent past.

Where a wave has two possible bounds, its mark leaps from one to the other, and neither is known.
The constants were chosen on 24 MIT-BIH records.
"""

import math
from collections import deque
from typing import NamedTuple

SPAN_S = 120.0
APART_S = 3.0
"""Measures that follow sooner share nearly all their beats, and count once."""
AGREEING = 0.75
SETTLED = 12
"""So many in a row are a real change, whatever came before them."""
OTHER_RATE = 0.2
"""The waves follow the heart rate, so one that differs by this share gives no comparison."""


class _Measure(NamedTuple):
    time_s: float
    value: float
    interval_s: float


class Steadiness:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._past: deque[_Measure] = deque(maxlen=math.ceil(SPAN_S / APART_S))

    def agrees(self, time_s: float, value: float, interval_s: float) -> bool:
        """`interval_s` is the mean time between the beats. Without a past, any value agrees."""
        near = [
            abs(past.value - value) <= self._tolerance
            for past in self._past
            if past.time_s >= time_s - SPAN_S
            and abs(math.log(past.interval_s / interval_s)) < OTHER_RATE
        ]
        return sum(near) >= AGREEING * len(near) or all(near[-SETTLED:])

    def remember(self, time_s: float, value: float, interval_s: float) -> None:
        if not self._past or time_s >= self._past[-1].time_s + APART_S:
            self._past.append(_Measure(time_s, value, interval_s))
