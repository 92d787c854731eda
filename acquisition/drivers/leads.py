"""Frames for samples whose leads come and go."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from acquisition.frames import Samples


def split_by_lead_off(frame: Samples, off: NDArray[np.bool_] | None) -> list[Samples]:
    """A frame for each stretch in which the same leads are `off`."""
    if off is None or not np.count_nonzero(off):
        return [frame]
    masks = off @ (1 << np.arange(off.shape[1]))
    edges = [0, *(np.flatnonzero(np.diff(masks)) + 1).tolist(), len(masks)]
    return [
        replace(
            frame,
            index=frame.index + start,
            time_s=frame.time_s + start * frame.period_s,
            values=frame.values[start:stop],
            lead_off=int(masks[start]),
        )
        for start, stop in pairwise(edges)
    ]
