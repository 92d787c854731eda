"""Figures that are kept as the values pass."""

import math
from dataclasses import dataclass


@dataclass(slots=True)
class Span:
    """Values of one kind, with the times of the first and of the extremes."""

    count: int = 0
    total: float = 0.0
    first_s: float = math.inf
    least: float = math.inf
    least_s: float = math.nan
    most: float = -math.inf
    most_s: float = math.nan

    def __bool__(self) -> bool:
        return self.count > 0

    @property
    def mean(self) -> float:
        return self.total / self.count

    def add(self, time_s: float, value: float) -> None:
        if time_s < self.first_s:
            self.first_s = time_s
        self.count += 1
        self.total += value
        if value < self.least:
            self.least, self.least_s = value, time_s
        if value > self.most:
            self.most, self.most_s = value, time_s
