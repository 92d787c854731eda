"""Calls into BlueZ, and what its failures mean to a user."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from bleak.backends.bluezdbus.utils import assert_reply
from bleak.exc import BleakError
from dbus_fast import Message
from dbus_fast.aio import MessageBus
from dbus_fast.errors import AuthError, DBusError, InvalidAddressError

from acquisition.links.base import LinkError

ANSWER_S = 5.0

_START_BLUEZ = "install BlueZ and run `systemctl start bluetooth`"
# Without an adapter BlueZ does not start, and D-Bus waits for it in silence.
_SILENT = "; plug an adapter in, or run `systemctl restart bluetooth`"
_REMEDIES = {
    "no powered bluetooth adapter": (
        "Bluetooth is off; run `bluetoothctl power on`, after `rfkill unblock bluetooth`"
    ),
    "no bluetooth adapter": "there is no Bluetooth adapter; plug one in",
    "serviceunknown": f"BlueZ is not running; {_START_BLUEZ}",
    "dbus-org.bluez.service": f"BlueZ is not running; {_START_BLUEZ}",
    "failed to activate service": f"BlueZ does not start; plug an adapter in, {_START_BLUEZ}",
    "accessdenied": "no permission to use Bluetooth; add this user to the group bluetooth",
    "inprogress": "BlueZ is busy (InProgress); if that lasts, run `systemctl restart bluetooth`",
}


class AdapterError(LinkError):
    """This machine's Bluetooth is at fault, rather than a device."""


async def call(bus: MessageBus, path: str, method: str, signature: str = "", *body: Any) -> None:
    """`method` is named with its interface, as in `Device1.Pair`."""
    interface, member = f"org.bluez.{method}".rsplit(".", 1)
    message = Message("org.bluez", path, interface, member, signature=signature, body=[*body])
    assert_reply(await bus.call(message))


@asynccontextmanager
async def bluetooth(
    doing: str, timeout_s: float = ANSWER_S, failure: type[LinkError] = LinkError
) -> AsyncIterator[None]:
    """Bounds a call into BlueZ, and turns its many kinds of failure into ours."""
    try:
        async with asyncio.timeout(timeout_s):
            yield
    except TimeoutError as error:
        remedy = _SILENT if failure is AdapterError else ""
        raise failure(f"Bluetooth timed out while {doing}{remedy}") from error
    except (BleakError, DBusError) as error:
        for sign, remedy in _REMEDIES.items():
            if sign in str(error).lower():
                raise AdapterError(remedy) from error
        raise failure(f"Bluetooth failed while {doing}: {error}") from error
    except (OSError, EOFError, AuthError, InvalidAddressError) as error:
        raise AdapterError(f"D-Bus cannot be reached ({error}); {_START_BLUEZ}") from error
