"""Times short jobs against each other on a machine that may be busy."""

import time
import timeit
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray


def best_cpu_s(*jobs: Callable[[], object], repeats: int) -> NDArray[np.float64]:
    """The least CPU time of each job. They run in turn, so that a slow spell hits them alike."""
    timers = [timeit.Timer(job, timer=time.process_time) for job in jobs]
    times_s = np.array([[timer.timeit(1) for timer in timers] for _ in range(repeats)])
    return np.asarray(times_s.min(axis=0))
