"""The two kinds of optional stage."""

from abc import abstractmethod
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis
from acquisition.stages import Stage

Analyses = tuple[type[Analysis], ...]


class Prefilter(Protocol):
    """Filters one run of raw samples, with one rate and no long gap. NaN means unknown.

    Output row `k` stands for input row `k`. Rows may come late, but by no more than about a
    second, and how many have come depends only on how many went in.
    """

    def process(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        """Take the next rows, without changing them, and return those that are ready."""

    def flush(self) -> NDArray[np.float64]:
        """End the run, and return the rows that are still held."""


class AnalysisStage(Stage):
    @abstractmethod
    def analyses(self, usual: Analyses) -> Analyses:
        """The analyses to run: `usual`, with some added or replaced."""


class FilterStage(Stage):
    @abstractmethod
    def prefilter(self, rate_hz: float, channels: int) -> Prefilter | None:
        """A new filter for the samples before conditioning. Raw messages stay unfiltered."""
