"""What an optional stage is."""

from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streaming.settings import Table

if TYPE_CHECKING:
    from acquisition.pipeline.analyses.base import Analysis

Analyses: TypeAlias = tuple[type["Analysis"], ...]


class Prefilter(Protocol):
    """Filters one run of raw samples, with one rate and no long gap. NaN means unknown.

    Output row `k` stands for input row `k`. Rows may come late, but by no more than about a
    second, and how many have come depends only on how many went in.
    """

    def process(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        """Take the next rows, without changing them, and return those that are ready."""

    def flush(self) -> NDArray[np.float64]:
        """End the run, and return the rows that are still held."""


class Stage(Table):
    """A stage's settings, as fields, and what it changes in its signal's chain.

    An analysis finds the settings with `context.options.stage(TheStage)`.
    """

    @property
    def name(self) -> str:
        """As in the configuration, and in `STAGES`."""
        return type(self).__module__.rpartition(".")[2]

    def analyses(self, usual: Analyses) -> Analyses:
        """The analyses to run: `usual`, with some added or replaced."""
        return usual

    def prefilter(self, rate_hz: float, channels: int) -> Prefilter | None:
        """A new filter for the samples before conditioning. Raw messages stay unfiltered."""
        return None
