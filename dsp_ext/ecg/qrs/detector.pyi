from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp_ext.ecg.qrs.evidence import Evidence

_Beat = TypeVar("_Beat", bound=tuple[float, bool, float, str | None, int])

class QrsDetector(Generic[_Beat]):
    evidence: Evidence
    traits: list[list[float]] | None
    def __init__(
        self,
        rate_hz: float,
        channels: int,
        weights: Sequence[float] | None,
        beat_type: type[_Beat],
        in_noise: ArrayLike | None = None,
    ) -> None: ...
    @property
    def awaited_s(self) -> float: ...
    def pace(self, positions_s: Iterable[float]) -> None: ...
    def process(self, wave: NDArray[np.float64]) -> list[_Beat]: ...
