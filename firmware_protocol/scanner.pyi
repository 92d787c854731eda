from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

MAX_STEP_BACK: int
"""A counter up to this far behind the expected one is a repeated or an overtaken frame's."""

_Run: TypeAlias = tuple[int, NDArray[np.float64], bool]

class Scanner:
    @property
    def bad_frames(self) -> int: ...
    @property
    def modulus(self) -> int: ...
    @property
    def held_bytes(self) -> int: ...
    def feed(self, data: bytes) -> list[_Run]:
        """Each run of consecutive frames: its first counter, a row per frame, and whether
        unreadable bytes came just before it."""
