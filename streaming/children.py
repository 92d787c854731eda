"""Child processes that never outlive their parent."""

import asyncio
import os
import sys
from asyncio.subprocess import DEVNULL, Process
from contextlib import suppress
from os import PathLike
from typing import Any

GRACE_S = 5.0

# The child ties itself to its parent, and then becomes the program. A `preexec_fn` could do that
# too, but it makes uvloop call setuid, which the unit's sandbox forbids.
_LAUNCHER = """
import ctypes, os, signal, sys
PR_SET_PDEATHSIG = 1
ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
parent, *argv = sys.argv[1:]
if os.getppid() == int(parent):
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    try:
        os.execvp(argv[0], argv)
    except OSError as error:
        sys.exit(f"cannot run {argv[0]}: {error.strerror}")
"""


async def start_child(*argv: str | PathLike[str], **options: Any) -> Process:
    """Start a program that gets SIGTERM when this process dies, even by SIGKILL.

    It has a session of its own, so Ctrl-C reaches only the parent, which stops things in order.
    """
    launcher = sys.executable, "-I", "-S", "-c", _LAUNCHER, str(os.getpid())
    return await asyncio.create_subprocess_exec(
        *launcher, *argv, **{"stdin": DEVNULL, **options}, start_new_session=True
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
