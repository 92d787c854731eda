from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from dsp_ext.conditioning.resampler import Resampler

class _Recovery(Protocol):
    state: NDArray[np.float64]
    missing: NDArray[np.uint8]
    blank: NDArray[np.int64]
    past_rows: int
    future_rows: int
    def cross(self, index: int, past: NDArray[np.float64], future: NDArray[np.float64]) -> int: ...

class Cascade:
    def __init__(
        self, resampler: Resampler, sos: NDArray[np.float64], recovery: _Recovery
    ) -> None: ...
    def _retune_at_next_row(
        self, retune: Callable[[Resampler, NDArray[np.float64]], Resampler] | None
    ) -> None: ...
    def process(self, samples: NDArray[np.float64]) -> NDArray[np.float64]: ...
