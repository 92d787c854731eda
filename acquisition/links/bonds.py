"""When to pair with a device, and when to give up its bond.

BlueZ tells a client neither that a pairing failed nor that a key was refused: requests just go
unanswered, or the link drops. So both are judged from how connections end.
"""

from dataclasses import dataclass
from enum import Enum, auto

STRIKES = 3
FAINT_DBM = -85
FAINT_WEIGHT = 0.25
"""A link at the edge of its range fails in the same ways, so there it takes 12 in a row."""


class Outcome(Enum):
    UNREACHED = auto()
    """No link came up."""
    DROPPED = auto()
    """It came up, and went before the services were known."""
    STALLED = auto()
    """A request got no answer, and nothing was notified."""
    REFUSED = auto()
    """A request was refused for want of pairing."""
    SERVED = auto()


@dataclass(slots=True)
class Bond:
    wanted: bool = False
    """The device has demanded pairing, so the next connection without a bond begins with it."""
    _strikes: float = 0

    def judge(self, outcome: Outcome, rssi_dbm: int | None, *, paired: bool) -> bool:
        """Note how a connection ended. Returns whether the device has forgotten the bond."""
        if outcome is Outcome.SERVED:
            self._strikes = 0
        elif outcome is Outcome.REFUSED and not paired:
            self.wanted = True
        elif outcome is Outcome.STALLED or (paired and outcome is not Outcome.UNREACHED):
            self._strikes += FAINT_WEIGHT if rssi_dbm is not None and rssi_dbm < FAINT_DBM else 1
        if self._strikes < STRIKES:
            return False
        self._strikes = 0
        self.wanted |= not paired
        return paired
