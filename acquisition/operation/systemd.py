"""Readiness and the watchdog, as in sd_notify(3). Outside systemd they do nothing."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable

log = logging.getLogger(__name__)


def notify(state: str) -> None:
    if not (path := os.environ.get("NOTIFY_SOCKET")):
        return
    address = "\0" + path[1:] if path.startswith("@") else path
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as manager:
            manager.sendto(state.encode(), address)
    except OSError as error:
        log.warning("cannot tell systemd %s (%s)", state, error)


def watchdog_s() -> float | None:
    """How long this process may go without feeding the watchdog, if it has one."""
    limit_us, own = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if limit_us.isdecimal() and int(limit_us) and os.environ.get("WATCHDOG_PID", own) == own:
        return int(limit_us) / 1e6
    return None


async def feed_watchdog(limit_s: float, is_moving: Callable[[], bool]) -> None:
    while True:
        if is_moving():
            notify("WATCHDOG=1")
        else:
            log.error(
                "the pipeline or the embedded broker stands still, so the watchdog is not fed"
            )
        await asyncio.sleep(limit_s / 4)
