import numpy as np
from numpy.typing import NDArray

def compress(counts: NDArray[np.int32]) -> bytes:
    """Codes an array of shape (samples, channels), in at most 4 * samples + 1 bytes a channel."""

def expand(data: bytes, rows: int, channels: int) -> NDArray[np.int32]:
    """Raises ValueError if `data` is too short or too long for that shape."""

def to_values(counts: NDArray[np.int32], scale: float) -> NDArray[np.float64]:
    """`counts * scale`, with NaN for `NO_VALUE`."""
