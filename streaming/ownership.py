"""How gateways and monitors rank and name the claims to a bed, so that all of them agree."""

from collections.abc import Iterable

from streaming.messages import Heartbeat, Status
from streaming.text import printable

PRESENT_S = 6.0
"""A claim lapses when its status, which is due every 2 s, has not come for this long."""
ENDED = ("stopped", "removed")
MAX_NAMED = 4
MAX_NAME = 80


def seniority(status: Status) -> tuple[float, str]:
    """The lowest wins. A release that states no claim cannot give way, so it comes first."""
    return status.claimed or 0.0, status.run


def device_of(status: Status) -> str:
    return status.standby_for or status.device


def is_same_box(one: Status | Heartbeat, other: Status | Heartbeat) -> bool:
    return one.gateway == other.gateway and (
        one.host == other.host or None in (one.host, other.host)
    )


def conflict(one: Status, other: Status) -> bool:
    """Whether two runs at one bed may be measuring different patients."""
    shared = all(status.shared or status.claimed is None for status in (one, other))
    return one.run != other.run and (device_of(one) == device_of(other) or not shared)


def name_of(side: Status | Heartbeat) -> str:
    name = f"{side.gateway} on {side.host}" if side.host else side.gateway
    return printable(name[:MAX_NAME])


def bed_clash(bed: str, sides: Iterable[Status]) -> str:
    return f"{_names(sides)} claim {bed}"


def id_clash(sides: Iterable[Status | Heartbeat]) -> str:
    return f"{_names(sides)} have the same id"


def _names(sides: Iterable[Status | Heartbeat]) -> str:
    """Copies of one memory card differ only in their runs."""
    names = {side.run: name_of(side) for side in sides}
    alike = len(set(names.values())) < len(names)
    texts = sorted(
        f"{name} (run {printable(run[:12])})" if alike else name for run, name in names.items()
    )
    return f"gateways {' and '.join(texts[:MAX_NAMED])}"
