"""The agent that BlueZ asks before it pairs."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from bleak.backends.bluezdbus.utils import get_dbus_authenticator
from bleak.exc import BleakDBusError
from dbus_fast import BusType, Message, MessageType
from dbus_fast.aio import MessageBus

from acquisition.links.base import LinkError
from acquisition.links.bluez import bluetooth, call

PAIR_S = 20.0
LINGER_S = 15.0
"""How long after it has connected a device may still ask for pairing by itself."""

_PATH = "/vitalgate/agent"
_CONSENTS = ("RequestAuthorization", "RequestConfirmation")


class Agent:
    """It has no keys or display, and agrees only for the D-Bus paths that `admits` accepts.

    It never asks to be the default agent. BlueZ then turns to it only for a pairing that it
    starts itself, or when there is no other agent.
    """

    def __init__(self, bus: MessageBus, admits: Callable[[str], bool]) -> None:
        self._bus = bus
        self._admits = admits
        self._leaving: asyncio.TimerHandle | None = None
        bus.add_message_handler(self._answer)

    async def pair(self, path: str) -> None:
        try:
            async with bluetooth("pairing", PAIR_S):
                try:
                    await call(self._bus, path, "Device1.Pair")
                except BleakDBusError as error:
                    if error.dbus_error != "org.bluez.Error.AlreadyExists":
                        raise
        except LinkError as error:
            raise LinkError(
                f"{error}; put the device in pairing mode, or, if it needs a passkey, pair it "
                "once with `bluetoothctl`"
            ) from error

    def leave_soon(self) -> None:
        self._leaving = asyncio.get_running_loop().call_later(LINGER_S, self.leave)

    def leave(self) -> None:
        """BlueZ forgets an agent whose connection closes."""
        if self._leaving:
            self._leaving.cancel()
        if self._bus.connected:
            self._bus.disconnect()

    def _answer(self, message: Message) -> Message | None:
        if message.message_type is not MessageType.METHOD_CALL or message.path != _PATH:
            return None
        if message.member in ("Release", "Cancel") or (
            message.member in _CONSENTS and message.body and self._admits(str(message.body[0]))
        ):
            return Message.new_method_return(message)
        return Message.new_error(message, "org.bluez.Error.Rejected", "not a configured device")


@asynccontextmanager
async def pairing_agent(admits: Callable[[str], bool]) -> AsyncIterator[Agent]:
    bus = MessageBus(bus_type=BusType.SYSTEM, auth=get_dbus_authenticator())
    agent = Agent(bus, admits)
    try:
        async with bluetooth("offering to pair"):
            await bus.connect()
            with suppress(BleakDBusError):  # Devices that need no pairing work all the same.
                register = "AgentManager1.RegisterAgent"
                await call(bus, "/org/bluez", register, "os", _PATH, "NoInputNoOutput")
        yield agent
    finally:
        agent.leave()
