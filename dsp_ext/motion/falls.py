"""Falls: a blow, across which the trunk turns over, and after which it comes to rest."""

from collections import deque
from typing import NamedTuple

from dsp_ext.motion.epochs import EPOCH_S, Epoch, join

BEFORE_S = 3.0
AFTER_S = 2.0
IMPACT_G = 2.0
TURN_DEG = 50.0
REST_G = 0.2
HARD_IMPACT_G = 3.0
"""After such a blow it is a fall even if the wearer struggles. Rolling over in bed gives less."""

_BEFORE, _AFTER, _SECOND = (round(span_s / EPOCH_S) for span_s in (BEFORE_S, AFTER_S, 1))


class Fall(NamedTuple):
    position_s: float
    """Of the impact."""
    impact_g: float
    turn_deg: float


class FallDetector:
    """Compares directions only with each other, so the sensor may be worn any way round."""

    def __init__(self) -> None:
        self._epochs: deque[Epoch] = deque(maxlen=_BEFORE + 1 + _AFTER)
        self._quiet_until_s = 0.0

    def add(self, epoch: Epoch) -> Fall | None:
        """The fall whose impact was `AFTER_S` ago, if there was one."""
        self._epochs.append(epoch)
        if len(self._epochs) <= _AFTER + _SECOND:
            return None
        blow = self._epochs[-_AFTER - 1]
        if blow.peak_g < IMPACT_G or blow.peak_s < self._quiet_until_s:
            return None
        epochs = list(self._epochs)
        if any(later.peak_g > blow.peak_g for later in epochs[-_AFTER:]):
            return None
        before, after = join(epochs[: -_AFTER - 1 - _SECOND]), join(epochs[-_SECOND:])
        if not (before and after and before.shows_gravity and after.shows_gravity):
            return None
        turn_deg = after.angle_deg(before.mean_g)
        if turn_deg < TURN_DEG or (after.activity_g > REST_G and blow.peak_g < HARD_IMPACT_G):
            return None
        self._quiet_until_s = blow.peak_s + BEFORE_S + AFTER_S
        return Fall(blow.peak_s, blow.peak_g, turn_deg)
