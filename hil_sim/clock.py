"""A device's crystal, and how its time relates to the host's and the body's."""

from math import inf

EPSILON_S = 1e-6
"""Instants closer than this are the same instant, whatever rounding did to them."""


class Clock:
    """Counts the device's seconds from power-on.

    Faults and the body count from `origin_s`, when the device was first told to stream.
    """

    def __init__(self, drift_ppm: float) -> None:
        self.speed = 1 + drift_ppm * 1e-6
        self.now_s = 0.0
        self.origin_s = inf
        self.powered_at_host_s = inf

    def to_host(self, time_s: float) -> float:
        return self.powered_at_host_s + time_s / self.speed

    def from_host(self, host_s: float) -> float:
        return (host_s - self.powered_at_host_s) * self.speed

    def to_body(self, time_s: float) -> float:
        return (time_s - self.origin_s) / self.speed
