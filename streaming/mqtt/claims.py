"""Whether this gateway may speak for a device, judged from the statuses of other gateways.

There is no I/O here. docs/deployment.md describes the rules.
"""

import logging
import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

from streaming.messages import Heartbeat, Place, Status
from streaming.ownership import (
    ENDED,
    PRESENT_S,
    bed_clash,
    conflict,
    device_of,
    id_clash,
    is_same_box,
    seniority,
)
from streaming.tasks import Backoff

RETAINED_S = 3.0
"""A retained status may be a dead gateway's. A living one sends another within this time."""
IDLE_S = 30.0
"""An owner whose device has been away for this long gives way to a gateway that has samples."""
MAX_RIVALS = 64

log = logging.getLogger(__name__)


class Role(Enum):
    WAITING = auto()
    """It is not yet known who else is there."""
    OWNER = auto()
    STANDBY = auto()
    RETIRED = auto()
    """No longer configured, and what the broker retains of it is ours to delete."""
    CEDED = auto()
    """No longer configured, and its topics are another gateway's."""


@dataclass(slots=True)
class _Rival:
    status: Status
    until_s: float
    is_live: bool


@dataclass(slots=True)
class _Claim:
    status: Status
    streamed_s: float
    role: Role = Role.WAITING
    is_leaving: bool = False
    is_new: bool = True
    """To this connection, so that whoever speaks there already goes first."""
    is_overwritten: bool = False


@dataclass(slots=True)
class _Bed:
    claims: dict[str, _Claim] = field(default_factory=dict)
    rivals: dict[tuple[str, str], _Rival] = field(default_factory=dict)
    is_known: bool = False
    """The broker has handed over what it retains of this bed."""
    echo_s: float = -math.inf


class Claims:
    def __init__(self, gateway: str, run: str, host: str | None) -> None:
        self.clashes: dict[str, str] = {}
        """By bed, who clashes with whom."""
        self.echo_s = -math.inf
        """When our own heartbeat last came back."""
        self._self = Heartbeat(t=0, run=run, gateway=gateway, host=host, online=True)
        self._beds: dict[str, _Bed] = {}
        self._namesakes: dict[str, tuple[Heartbeat, float]] = {}

    @property
    def unknown_beds(self) -> list[str]:
        return [name for name, bed in self._beds.items() if not bed.is_known]

    def unechoed(self, since_s: float) -> dict[str, Status]:
        """The beds of which none of our own statuses has come back since then, each with one."""
        return {
            name: claim.status
            for name, bed in self._beds.items()
            for claim in bed.claims.values()
            if bed.echo_s < since_s and claim.role is Role.OWNER
        }

    def add(self, place: Place, now_s: float, *, leaving: bool = False) -> bool:
        """Start to serve a device, or to leave it. False if that is no news."""
        name, device = place
        bed = self._beds.setdefault(name, _Bed())
        if (claim := bed.claims.get(device)) is None:
            own = self._self
            status = Status(t=0, bed=name, device=device, gateway=own.gateway, link="connecting")
            status.run, status.host, status.claimed = own.run, own.host, time.time()
            claim = bed.claims[device] = _Claim(status, now_s)
            bed.is_known = False
        elif claim.is_leaving == leaving:
            return False
        claim.is_leaving, claim.role = leaving, Role.WAITING
        return True

    def sign(self, status: Status, now_s: float) -> None:
        """Make a status of ours state its claim."""
        status.host = self._self.host
        if (bed := self._beds.get(status.bed)) and (claim := bed.claims.get(status.device)):
            status.claimed, claim.status = claim.status.claimed, status
            if _has_data(status):
                claim.streamed_s = now_s

    def reconnected(self, now_s: float) -> None:
        """The rivals may need a while to find the broker too."""
        for bed in self._beds.values():
            bed.is_known = False
            for rival in bed.rivals.values():
                rival.until_s = now_s + PRESENT_S + Backoff.LONGEST_S
            for claim in bed.claims.values():
                claim.is_new = True

    def listened(self, beds: Iterable[str], now_s: float) -> None:
        for name in beds:
            if bed := self._beds.get(name):
                bed.is_known, bed.echo_s = True, now_s

    def hear(self, message: Status | Heartbeat, retained: bool, now_s: float) -> None:
        if isinstance(message, Status):
            if bed := self._beds.get(message.bed):
                self._hear_status(bed, message, retained, now_s)
        elif message.run == self._self.run:
            self.echo_s = now_s
        elif not retained:
            self._namesakes.pop(message.run, None)
            if message.online and len(self._namesakes) < MAX_RIVALS:
                self._namesakes[message.run] = message, now_s + PRESENT_S

    def review(self, now_s: float) -> list[tuple[Place, Role]]:
        """The roles that have changed. An owner is named again if others wrote on its topics."""
        changes = []
        for name, bed in list(self._beds.items()):
            is_settled = not bed.rivals and all(map(_is_settled, bed.claims.values()))
            if bed.is_known and not is_settled:
                bed.rivals = {key: r for key, r in bed.rivals.items() if r.until_s > now_s}
                changes += [((name, device), role) for device, role in _decide(bed, now_s)]
            if not bed.claims:
                del self._beds[name]
        self._namesakes = {run: n for run, n in self._namesakes.items() if n[1] > now_s}
        self._note_clashes({name: c for name, bed in self._beds.items() if (c := self._clash(bed))})
        return changes

    def _hear_status(self, bed: _Bed, status: Status, retained: bool, now_s: float) -> None:
        if status.run == self._self.run:
            bed.echo_s = bed.echo_s if retained else now_s
            return
        key = status.run, device_of(status)
        if retained and (is_same_box(status, self._self) and key not in bed.rivals):
            return  # Our own, from before a restart.
        if key in bed.rivals or len(bed.rivals) < MAX_RIVALS:
            is_live = not retained or (key in bed.rivals and bed.rivals[key].is_live)
            bed.rivals[key] = _Rival(
                status, now_s + (PRESENT_S if is_live else RETAINED_S), is_live
            )
        if claim := bed.claims.get(status.device):
            claim.is_overwritten = True

    def _clash(self, bed: _Bed) -> str | None:
        if not (bed.rivals or self._namesakes):
            return None
        own = [claim.status for claim in bed.claims.values()]
        sides = [
            rival.status
            for rival in bed.rivals.values()
            if rival.is_live
            and rival.status.link not in ENDED
            and any(conflict(status, rival.status) for status in own)
        ]
        if sides:
            return bed_clash(own[0].bed, [own[0], *sides])
        if self._namesakes:
            return id_clash([self._self, *(side for side, _ in self._namesakes.values())])
        return None

    def _note_clashes(self, clashes: dict[str, str]) -> None:
        before, after = set(self.clashes.values()), set(clashes.values())
        for clash in sorted(after - before):
            log.warning("%s; correct the configuration of one", clash)
        for clash in sorted(before - after):
            log.info("no longer: %s", clash)
        self.clashes = clashes


def _is_settled(claim: _Claim) -> bool:
    return claim.role is Role.OWNER and not (claim.is_new or claim.is_overwritten)


def _decide(bed: _Bed, now_s: float) -> Iterator[tuple[str, Role]]:
    for device, claim in list(bed.claims.items()):
        rivals = [rival for (_, name), rival in bed.rivals.items() if name == device]
        if claim.is_leaving:
            del bed.claims[device]
            yield device, Role.CEDED if rivals else Role.RETIRED
            continue
        rivals = [rival for rival in rivals if rival.status.link not in ENDED]
        role = _role(claim, rivals, now_s) if rivals else Role.OWNER
        # While both write, putting our state back would only hide the other's alarms.
        mends = claim.is_overwritten and all(rival.status.standby_for for rival in rivals)
        if role is not claim.role or claim.is_new or mends:
            yield device, role
        claim.role, claim.is_new = role, False
        claim.is_overwritten &= not mends


def _role(claim: _Claim, rivals: list[_Rival], now_s: float) -> Role:
    own = claim.status
    speakers = [rival for rival in rivals if not rival.status.standby_for]
    if speakers and not any(rival.is_live for rival in speakers):
        return Role.OWNER if claim.role is Role.OWNER and not claim.is_new else Role.WAITING
    if claim.role is not Role.OWNER or (claim.is_new and speakers):
        is_next = not speakers and all(_turn(own) < _turn(rival.status) for rival in rivals)
        return Role.OWNER if is_next else Role.STANDBY
    if any(seniority(rival.status) < seniority(own) for rival in speakers):
        return Role.STANDBY
    is_idle = now_s - claim.streamed_s > IDLE_S
    return Role.STANDBY if is_idle and any(_has_data(r.status) for r in rivals) else Role.OWNER


def _turn(status: Status) -> tuple[bool, tuple[float, str]]:
    return not _has_data(status), seniority(status)


def _has_data(status: Status) -> bool:
    return status.link in ("streaming", "idle")
