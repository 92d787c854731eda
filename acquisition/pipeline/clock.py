"""A device's clock, fitted to ours from when its frames arrive."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

LATE_S = 2.0
"""Data that has been under way for longer is no longer live."""

SETTLE_S = 0.6  # Longer than the bursts of common links.
BACKLOG_S = 0.1  # Frames that gain this much while it settles are a queue that is still draining.
BUCKET_S = 2.0
WINDOW_BUCKETS = 300
MIN_SPAN_S = 10.0
ALIGNED_S = 120.0  # With 50 ms of jitter, two such fits agree within 3 ms; shorter ones by 40.
REFIT_SHARE = 1 / 30  # A fit is worth its cost once this share of its points is new.
JUMP_S = 5.0  # Device time this far out of place has been set anew.
FORGET_S = 60.0  # After so long without frames, the old fit is worse than a new one.

Point = tuple[float, float]
"""Device time, and arrival time minus device time."""


class DeviceClock:
    """Maps device time to host time.

    A link can delay a frame but never hasten it, so the fit is the line that supports the least
    delayed arrivals from below (Moon, Skelly and Towsley's linear programme, solved on the convex
    hull). Departures: it keeps one point per `BUCKET_S` over a sliding window, ignores late
    frames, and keeps the old speed when the new one is beyond `tolerance`, for that is a queue
    filling up and not a clock.
    """

    def __init__(self) -> None:
        self.tolerance = 0.0
        """How far the device's clock can be from its nominal speed, as a fraction."""
        self.epoch = 0
        """Counts the times that device time has started again."""
        self.lag_s = 0.0
        """How much longer the latest frame took than the quickest."""
        self.stretch = 1.0
        """Host seconds per device second."""
        self._skew = 0.0
        self._points: deque[Point] = deque(maxlen=WINDOW_BUCKETS)
        self._anchor: Point = (0.0, 0.0)
        self._latest_s = self._bucket_end_s = -math.inf
        self._settled_s = math.inf
        self._gained_s = 0.0
        self._new_points = 0

    def to_host_s(self, device_s: float) -> float:
        anchor_s, offset_s = self._anchor
        return device_s + offset_s + self._skew * (device_s - anchor_s)

    def is_settled(self, now_s: float) -> bool:
        """Whether it has seen enough frames for one to have come without delay."""
        return now_s >= self._settled_s

    def is_aligned(self) -> bool:
        """Whether its times are good enough to compare with another device's."""
        return bool(self._points) and self._latest_s - self._points[0][0] >= ALIGNED_S

    def restart(self) -> None:
        self.epoch += 1
        self._forget()

    def observe(self, device_s: float, arrival_s: float) -> None:
        """Note that what the device did at `device_s` arrived at `arrival_s`."""
        if self._points:
            step_s = device_s - self._latest_s
            early_s = self.to_host_s(device_s) - arrival_s
            if step_s < -JUMP_S or early_s > JUMP_S:
                self.restart()
            elif step_s > FORGET_S:
                self._forget()
        self._latest_s = device_s
        point = (device_s, arrival_s - device_s)
        if not self._points:
            self._anchor = point
            self._settled_s, self._gained_s = arrival_s + SETTLE_S, 0.0
        self.lag_s = arrival_s - self.to_host_s(device_s)
        if self.lag_s < 0:
            self._hasten(point, arrival_s)
        if self.lag_s < LATE_S:
            self._keep(point)

    def _hasten(self, point: Point, arrival_s: float) -> None:
        """Take a frame that came quicker than any before."""
        self._gained_s -= self.lag_s
        self._anchor, self.lag_s = point, 0.0
        if self._gained_s > BACKLOG_S and not self.is_settled(arrival_s):
            self._settled_s, self._gained_s = arrival_s + SETTLE_S, 0.0

    def _forget(self) -> None:
        self._points.clear()
        self._bucket_end_s = -math.inf
        self._settled_s = math.inf

    def _keep(self, point: Point) -> None:
        if point[0] >= self._bucket_end_s:
            self._new_points += 1
            if self._points and self._new_points >= REFIT_SHARE * len(self._points):
                self._fit()
            self._points.append(point)
            self._bucket_end_s = point[0] + BUCKET_S
        elif self._height_s(point) < self._height_s(self._points[-1]):
            self._points[-1] = point

    def _fit(self) -> None:
        points, self._new_points = sorted(self._points), 0
        if points[-1][0] - points[0][0] >= MIN_SPAN_S:
            skew = _supporting_slope(points)
            if abs(skew) <= self.tolerance:
                self._skew, self.stretch = skew, 1.0 + skew
        self._anchor = min(points, key=self._height_s)

    def _height_s(self, point: Point) -> float:
        return point[1] - self._skew * point[0]


class FileClock(DeviceClock):
    """The clock of a recording, whose times need no fitting."""

    def is_settled(self, now_s: float) -> bool:
        return True

    def is_aligned(self) -> bool:
        return True

    def observe(self, device_s: float, arrival_s: float) -> None:
        pass


def _supporting_slope(points: Sequence[Point]) -> float:
    """The slope of the lower convex hull of sorted `points`, halfway along."""
    hull: list[Point] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    middle = (points[0][0] + points[-1][0]) / 2
    return next((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(hull) if x1 > middle)
