"""Falls: a blow, across which the sensor turns over, and after which it comes to rest.

The limits were chosen on SisFall, UMAFall and Stress-Predict.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from dsp_ext.motion.epochs import EPOCH_S, Epoch, Stretch, join

BEFORE_S = 3.0
REST_G = 0.2
BLOW_G = 2.0
LIMB_OTHER_BLOWS = 2
"""An arm also claps, runs and knocks. In a fall it is thrown about once."""

HANDLING_S = 8.0
HANDLING_DEG = 300.0
"""A sensor that has turned so far in all in that time is in someone's hand."""
WEIGHTLESS = 0.15
"""Of gravity, for a whole epoch. A dropped sensor falls freely, and a body does not."""
LOW_GRAVITY_G = (0.2, 0.55)
"""A sensor that steadily reads this is set to two or four times the range that it reports."""

TRUNK_AFTER_S, LIMB_AFTER_S = 2.0, 5.0

_BEFORE, _HANDLING, _SECOND = (round(span_s / EPOCH_S) for span_s in (BEFORE_S, HANDLING_S, 1))


class Tumble(NamedTuple):
    """What happened around a blow, or the limits within which that is a fall."""

    impact_g: float
    tumult_g: float
    """The RMS around the blow. A knock on a table is as hard, but over at once."""
    turn_deg: float
    unrest_g: float
    """The RMS afterwards. As a limit, it is the most."""

    def meets(self, limits: "Tumble") -> bool:
        return (
            self.impact_g >= limits.impact_g
            and self.tumult_g >= limits.tumult_g
            and self.turn_deg >= limits.turn_deg
            and self.unrest_g <= limits.unrest_g
        )


# The more violent a tumble was, the less must show otherwise: people who have fallen struggle.
TRUNK = (Tumble(BLOW_G, 0.28, 50.0, 0.5), Tumble(3.0, 0.0, 50.0, math.inf))
LIMB = (Tumble(3.0, 0.55, 40.0, 0.1), Tumble(3.0, 1.0, 20.0, 0.3))


class Fall(NamedTuple):
    position_s: float
    """Of the impact."""
    tumble: Tumble


class TumbleFinder:
    """Compares directions only with each other, so the sensor may be worn any way round."""

    def __init__(self, on_limb: bool) -> None:
        self._on_limb = on_limb
        self.after_s = LIMB_AFTER_S if on_limb else TRUNK_AFTER_S
        self._after = round(self.after_s / EPOCH_S)
        self._epochs: deque[Epoch] = deque(maxlen=_HANDLING + 1 + self._after)

    def add(self, epoch: Epoch) -> Fall | None:
        """What could be a fall with its impact `after_s` ago."""
        self._epochs.append(epoch)
        if len(self._epochs) <= self._after + _SECOND:
            return None
        blow = self._epochs[-self._after - 1]
        if blow.peak_g < BLOW_G and math.hypot(*epoch.mean_g) > LOW_GRAVITY_G[1]:
            return None
        epochs = list(self._epochs)
        earlier, later = epochs[: -self._after - 1], epochs[-self._after :]
        gravity_g = _gravity_g([*earlier[-_BEFORE:][:2], *later[-2:]])
        if (impact_g := blow.peak_g / gravity_g) < BLOW_G:
            return None
        if any(each.peak_g > blow.peak_g for each in later[: 2 * _SECOND]):
            return None
        before, after = join(earlier[-_BEFORE:-_SECOND]), join(later[_SECOND : 2 * _SECOND])
        if not (before and after and _has_weight(before) and _has_weight(after)):
            return None
        if _is_handled(earlier, gravity_g) or (self._on_limb and _is_repeated(earlier, later)):
            return None
        tumult_g = _typical_g(fmean, [*earlier[-3:], blow, *later[:3]])
        unrest_g = _typical_g(median, later[2 * _SECOND :]) if self._on_limb else after.activity_g
        turn_deg = after.angle_deg(before.mean_g)
        tumble = Tumble(impact_g, tumult_g / gravity_g, turn_deg, unrest_g / gravity_g)
        return Fall(blow.peak_s, tumble)


class FallDetector:
    def __init__(self, on_limb: bool = False) -> None:
        self._finder = TumbleFinder(on_limb)
        self._rule = LIMB if on_limb else TRUNK
        self._quiet_until_s = 0.0

    def add(self, epoch: Epoch) -> Fall | None:
        """The fall whose impact was 2 s ago, or 5 s on a limb, if there was one."""
        fall = self._finder.add(epoch)
        if not fall or fall.position_s < self._quiet_until_s:
            return None
        if not any(map(fall.tumble.meets, self._rule)):
            return None
        self._quiet_until_s = fall.position_s + BEFORE_S + self._finder.after_s
        return fall


def _gravity_g(calm: Sequence[Epoch]) -> float:
    """What the sensor reads for 1 g, by epochs well before and after the blow."""
    low_g, high_g = LOW_GRAVITY_G
    sizes_g = [math.hypot(*each.mean_g) for each in calm]
    return median(sizes_g) if all(low_g < each < high_g for each in sizes_g) else 1.0


def _has_weight(stretch: Stretch) -> bool:
    is_low = LOW_GRAVITY_G[0] < math.hypot(*stretch.mean_g) < 1 and stretch.activity_g < REST_G
    return stretch.shows_gravity or is_low


def _typical_g(average: Callable[[list[float]], float], epochs: Sequence[Epoch]) -> float:
    """The RMS within the known epochs. Without any it is NaN, which meets no limit."""
    known = [each.variance_g2 for each in epochs if not math.isnan(each.variance_g2)]
    return math.sqrt(average(known)) if known else math.nan


def _is_repeated(earlier: Sequence[Epoch], later: Sequence[Epoch]) -> bool:
    apart = [*earlier[-4 * _SECOND : -_SECOND], *later[6:]]
    return sum(each.peak_g > BLOW_G for each in apart) > LIMB_OTHER_BLOWS


def _is_handled(earlier: Sequence[Epoch], gravity_g: float) -> bool:
    """Whether the sensor was being turned about before the blow, or was dropped."""
    if any(each.peak_g < WEIGHTLESS * gravity_g for each in earlier[-_SECOND:]):
        return True
    halves = (join(earlier[start : start + 2]) for start in range(0, len(earlier) - _SECOND, 2))
    weighted = [each for each in halves if each and each.shows_gravity]
    return sum(a.angle_deg(b.mean_g) for a, b in pairwise(weighted)) > HANDLING_DEG
