"""Times for beats of which a device tells only the intervals."""

import math
from collections import deque
from itertools import accumulate
from statistics import median

USUAL_PERIOD_S = 1.0
SILENT_PERIODS = 1.5
JITTER_S = 0.15
REFRACTORY_S = 0.2


class BeatTimes:
    """Joins intervals into runs, whose spacing is exact and whose place is known to a second.

    Reports have no counter. So a run ends wherever one may be missing: after an unusual silence,
    and when the intervals no longer add up to the time that has passed.
    """

    def __init__(self) -> None:
        self._periods_s = deque([USUAL_PERIOD_S] * 2, maxlen=5)
        self._heard_s = -math.inf
        self._intervals_s: tuple[float, ...] = ()
        self._beat_s = -math.inf
        self._least_age_s: float | None = None  # Of a report's last beat; None outside a run.

    def place(self, intervals_s: tuple[float, ...], now_s: float) -> list[tuple[float, bool]]:
        """Take a report, also an empty one. Gives each beat's time, and whether it starts a run."""
        period_s, silence_s = median(self._periods_s), now_s - self._heard_s
        repeated = intervals_s == self._intervals_s and silence_s < JITTER_S
        self._periods_s.append(silence_s)
        self._heard_s, self._intervals_s = now_s, intervals_s
        if repeated or silence_s > SILENT_PERIODS * period_s:
            self._least_age_s = None
        if repeated or not intervals_s:
            return []

        age_s = now_s - self._beat_s - sum(intervals_s)
        least_s = self._least_age_s
        joined = least_s is not None and 0 <= age_s <= least_s + period_s + 2 * JITTER_S
        if least_s is None or not joined:
            # As old as it can be, so that no later beat of the run lands after its own report.
            least_s = age_s = min(intervals_s[-1], period_s) + JITTER_S
        start_s = now_s - age_s - sum(intervals_s)
        times_s = [start_s + since_s for since_s in accumulate(intervals_s)]
        if not joined:
            times_s = [time_s for time_s in times_s if time_s > self._beat_s + REFRACTORY_S]
        self._least_age_s = min(least_s, age_s) if times_s else None
        self._beat_s = max([self._beat_s, *times_s])
        return [(time_s, not joined and not number) for number, time_s in enumerate(times_s)]
