import numpy as np
from numpy.typing import NDArray

def compress(counts: NDArray[np.int32]) -> bytes:
    """Codes an array of shape (samples, channels), in at most 4 * samples + 1 bytes a channel."""

def expand(data: bytes, counts: NDArray[np.int32]) -> None:
    """Fills `counts`, or raises ValueError if `data` is too short or too long for its shape."""
