"""Falls: a blow, across which the sensor turns over, and after which it comes to rest.

The trunk's limits were chosen on SisFall. The others were chosen on five people of UMAFall and four
of Stress-Predict.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from dsp_ext.motion.epochs import EPOCH_S, Epoch, Stretch, join

BEFORE_S = 3.0
REST_G = 0.2
HARD_IMPACT_G = 3.0
"""After such a blow a trunk has fallen even if it struggles. Rolling over in bed gives less."""

HANDLING_S = 8.0
HANDLING_DEG = 300.0
"""A sensor that has turned so far in all in that time is in someone's hand."""
WEIGHTLESS = 0.15
"""Of gravity, for a whole epoch. A dropped sensor falls freely, and a body does not."""
LOW_GRAVITY_G = (0.2, 0.55)
"""A sensor that steadily reads this is set to two or four times the range that it reports."""

LIMB_TUMULT_G = 0.55
"""The RMS around the blow. A knock on a table is as hard, but over at once."""
LIMB_OTHER_BLOWS = 2
LIMB_REST_G = 0.1


class Rule(NamedTuple):
    impact_g: float
    turn_deg: float
    after_s: float


TRUNK = Rule(2.0, 50.0, 2.0)
LIMB = Rule(3.0, 40.0, 5.0)

_BEFORE, _HANDLING, _SECOND = (round(span_s / EPOCH_S) for span_s in (BEFORE_S, HANDLING_S, 1))


class Fall(NamedTuple):
    position_s: float
    """Of the impact."""
    impact_g: float
    turn_deg: float


class FallDetector:
    """Compares directions only with each other, so the sensor may be worn any way round."""

    def __init__(self, on_limb: bool = False) -> None:
        self._rule = LIMB if on_limb else TRUNK
        self._after = round(self._rule.after_s / EPOCH_S)
        self._epochs: deque[Epoch] = deque(maxlen=_HANDLING + 1 + self._after)
        self._quiet_until_s = 0.0

    def add(self, epoch: Epoch) -> Fall | None:
        """The fall whose impact was the rule's `after_s` ago, if there was one."""
        self._epochs.append(epoch)
        if len(self._epochs) <= self._after + _SECOND:
            return None
        epochs = list(self._epochs)
        *earlier, blow = epochs[: -self._after]
        gravity_g = _gravity_g([*earlier[-_BEFORE:][:2], *epochs[-2:]])
        impact_g = blow.peak_g / gravity_g
        if impact_g < self._rule.impact_g or blow.peak_s < self._quiet_until_s:
            return None
        later = epochs[-self._after :]
        if any(each.peak_g > blow.peak_g for each in later[: 2 * _SECOND]):
            return None
        before, after = join(earlier[-_BEFORE:-_SECOND]), join(later[_SECOND : 2 * _SECOND])
        if not (before and after and _has_weight(before) and _has_weight(after)):
            return None
        if self._rule is LIMB:
            rests = _is_one_tumble(earlier, blow, later)
        else:
            rests = after.activity_g <= REST_G * gravity_g or impact_g >= HARD_IMPACT_G
        turn_deg = after.angle_deg(before.mean_g)
        if turn_deg < self._rule.turn_deg or not rests or _is_handled(earlier, gravity_g):
            return None
        self._quiet_until_s = blow.peak_s + BEFORE_S + self._rule.after_s
        return Fall(blow.peak_s, impact_g, turn_deg)


def _gravity_g(calm: Sequence[Epoch]) -> float:
    """What the sensor reads for 1 g, by epochs well before and after the blow."""
    low_g, high_g = LOW_GRAVITY_G
    sizes_g = [math.hypot(*each.mean_g) for each in calm]
    return median(sizes_g) if all(low_g < each < high_g for each in sizes_g) else 1.0


def _has_weight(stretch: Stretch) -> bool:
    is_low = LOW_GRAVITY_G[0] < math.hypot(*stretch.mean_g) < 1 and stretch.activity_g < REST_G
    return stretch.shows_gravity or is_low


def _is_one_tumble(earlier: Sequence[Epoch], blow: Epoch, later: Sequence[Epoch]) -> bool:
    """An arm also claps, runs and knocks. In a fall it is thrown about once, and then lies."""
    around = [*earlier[-3:], blow, *later[:3]]
    apart = [*earlier[-4 * _SECOND : -_SECOND], *later[6:]]
    return (
        math.sqrt(sum(each.variance_g2 for each in around) / len(around)) >= LIMB_TUMULT_G
        and sum(each.peak_g > TRUNK.impact_g for each in apart) <= LIMB_OTHER_BLOWS
        and median([each.variance_g2 for each in later[2 * _SECOND :]]) <= LIMB_REST_G**2
    )


def _is_handled(earlier: Sequence[Epoch], gravity_g: float) -> bool:
    """Whether the sensor was being turned about before the blow, or was dropped."""
    if any(each.peak_g < WEIGHTLESS * gravity_g for each in earlier[-_SECOND:]):
        return True
    halves = (join(earlier[start : start + 2]) for start in range(0, len(earlier) - _SECOND, 2))
    weighted = [each for each in halves if each and each.shows_gravity]
    return sum(a.angle_deg(b.mean_g) for a, b in pairwise(weighted)) > HANDLING_DEG
