"""A private dbus-daemon, which stands in for the system bus."""

import os
import shutil
import socket
from asyncio.subprocess import PIPE, STDOUT, Process
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from streaming.children import start_child, stop_child
from streaming.errors import InputError

MAX_PATH_BYTES = 99
"""dbus-daemon's own limit."""

# With no <allow user>, only the user who started it may connect.
_CONFIG = """<busconfig>
  <listen>{address}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/>
    <allow send_destination="*"/>
    <allow receive_sender="*"/>
  </policy>
  <limit name="max_connections_per_user">2048</limit>
</busconfig>
"""


@asynccontextmanager
async def private_bus(path: Path | None) -> AsyncIterator[str]:
    """Yield the address of a new bus, whose socket is at `path` or in a temporary folder."""
    program = shutil.which("dbus-daemon")
    if program is None:
        raise InputError("BLE devices need dbus-daemon; install it (apt install dbus-daemon)")
    with TemporaryDirectory(prefix="vitalgate-sim-") as folder:
        path = path or Path(folder, "bus")
        _check_free(path)
        address = "unix:path=" + quote(os.fsencode(path)).replace("~", "%7E")
        config = _write_config(Path(folder), address)
        options = ("--nofork", "--nosyslog", "--print-address", f"--config-file={config}")
        daemon = await start_child(program, *options, stdout=PIPE, stderr=STDOUT)
        try:
            await _wait_until_listening(daemon)
            yield address
        finally:
            await stop_child(daemon)


def _write_config(folder: Path, address: str) -> Path:
    config = folder / "bus.conf"
    config.write_text(_CONFIG.format(address=address))
    return config


async def _wait_until_listening(daemon: Process) -> None:
    assert daemon.stdout
    line = b""
    async for line in daemon.stdout:
        if line.startswith(b"unix:"):
            return
    await daemon.wait()
    reason = line.decode(errors="replace").strip()
    raise InputError(f"dbus-daemon did not start: {reason}; choose another path")


def _check_free(path: Path) -> None:
    """dbus-daemon would replace any socket at its path, even one that is in use."""
    if len(os.fsencode(path)) > MAX_PATH_BYTES:
        raise InputError(f"{path} is longer than {MAX_PATH_BYTES} bytes; choose a shorter path")
    if not os.path.lexists(path):
        return
    if path.is_socket():
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            try:
                probe.connect(str(path))
            except ConnectionRefusedError:
                return
            except OSError:
                pass
    raise InputError(f"{path} exists and is not a stale socket; choose another path")
