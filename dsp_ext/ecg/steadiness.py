"""Whether a measure of the averaged beat agrees with its own recent past.

Where a wave has two possible bounds, its mark leaps from one to the other, and neither is known.
The constants were chosen on 24 MIT-BIH records.
"""

import math
from collections import deque

SPAN_S = 120.0
APART_S = 3.0
"""Measures that follow sooner share nearly all their beats, and count once."""
AGREEING = 0.75
SETTLED = 12
"""So many in a row are a real change, whatever came before them."""
OTHER_RATE = 0.2
"""The waves follow the heart rate, so one that differs by this share gives no comparison."""


class Steadiness:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._past: deque[tuple[float, float, float]] = deque(maxlen=math.ceil(SPAN_S / APART_S))

    def agrees(self, time_s: float, value: float, interval_s: float) -> bool:
        """`interval_s` is the mean time between the beats. Without a past, any value agrees."""
        since_s, tolerance = time_s - SPAN_S, self._tolerance
        shortest_s, longest_s = (interval_s * math.exp(way * OTHER_RATE) for way in (-1, 1))
        near = [
            -tolerance <= then - value <= tolerance
            for then_s, then, its_interval_s in self._past
            if then_s >= since_s and shortest_s < its_interval_s < longest_s
        ]
        return sum(near) >= AGREEING * len(near) or all(near[-SETTLED:])

    def remember(self, time_s: float, value: float, interval_s: float) -> None:
        if not self._past or time_s >= self._past[-1][0] + APART_S:
            self._past.append((time_s, value, interval_s))
