from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from dsp_ext.conditioning.resampler import Resampler
from dsp_ext.conditioning.spikes import SpikeRemover

class _Recovery(Protocol):
    state: NDArray[np.float64]
    missing: NDArray[np.uint8]
    blank: NDArray[np.int64]
    past_rows: int
    future_rows: int
    def cross(self, index: int, past: NDArray[np.float64], future: NDArray[np.float64]) -> int: ...

class Cascade:
    _spikes: SpikeRemover | None
    def __init__(
        self, resampler: Resampler, sos: NDArray[np.float64], recovery: _Recovery
    ) -> None: ...
    def _retune_at_next_row(
        self, retune: Callable[[Resampler, NDArray[np.float64]], Resampler] | None
    ) -> None: ...
    def _replace_spikes(self, spikes: SpikeRemover) -> None: ...
    @property
    def spike_ages_s(self) -> Sequence[float]: ...
    def process(self, samples: NDArray[np.float64]) -> NDArray[np.float64]: ...
