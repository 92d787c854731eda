"""Child processes that never outlive their parent."""

import asyncio
import ctypes
import signal
from asyncio.subprocess import DEVNULL, Process
from contextlib import suppress
from os import PathLike
from typing import Any

GRACE_S = 5.0
_PR_SET_PDEATHSIG = 1


async def start_child(*argv: str | PathLike[str], **options: Any) -> Process:
    """Start a program that gets SIGTERM when this process dies, even by SIGKILL.

    It has a session of its own, so Ctrl-C reaches only the parent, which stops things in order.
    """
    prctl = ctypes.CDLL(None).prctl
    return await asyncio.create_subprocess_exec(
        *argv,
        **{"stdin": DEVNULL, **options},
        start_new_session=True,
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
    )


async def stop_child(process: Process) -> None:
    """Ask it to end, and kill it if it has not within `GRACE_S`."""
    with suppress(ProcessLookupError):
        process.terminate()
    try:
        async with asyncio.timeout(GRACE_S):
            await process.wait()
    except TimeoutError:
        process.kill()
        await process.wait()
