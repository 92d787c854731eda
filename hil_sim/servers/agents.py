"""The programs that have offered to answer BlueZ's questions about pairing."""

from dbus_fast import Message, MessageType
from dbus_fast.aio import MessageBus

from hil_sim.servers.bus_objects import ObjectTree, bluez_error

_DAEMON = "org.freedesktop.DBus"


class Agents:
    """The default is the last that asked to be, or else the first that registered."""

    def __init__(self, bus: MessageBus, tree: ObjectTree) -> None:
        self._bus = bus
        self._paths: dict[str, str] = {}  # By owner, the default first.
        tree.add(
            "/org/bluez",
            "org.bluez.AgentManager1",
            {
                "RegisterAgent": self._register,
                "UnregisterAgent": self._unregister,
                "RequestDefaultAgent": self._make_default,
            },
        )

    async def default(self) -> str | None:
        """The owner of the default agent. One that has left the bus is forgotten."""
        for owner in list(self._paths):
            question = Message(_DAEMON, "/", _DAEMON, "NameHasOwner", signature="s", body=[owner])
            if (await self._bus.call(question)).body[0] and owner in self._paths:
                return owner
            self._paths.pop(owner, None)
        return None

    async def authorize(self, device_path: str) -> bool:
        """Ask the default agent about a pairing that no program has started."""
        if (owner := await self.default()) is None:
            return False
        method = "org.bluez.Agent1", "RequestAuthorization"
        question = Message(owner, self._paths[owner], *method, signature="o", body=[device_path])
        return (await self._bus.call(question)).message_type is MessageType.METHOD_RETURN

    async def _register(self, call: Message) -> None:
        if call.signature != "os" or call.sender is None:
            raise bluez_error("InvalidArguments", "Invalid arguments in method call")
        if call.sender in self._paths:
            raise bluez_error("AlreadyExists", "Already Exists")
        self._paths[call.sender] = call.body[0]

    async def _unregister(self, call: Message) -> None:
        del self._paths[self._owner(call)]

    async def _make_default(self, call: Message) -> None:
        owner = self._owner(call)
        self._paths = {owner: self._paths[owner]} | self._paths

    def _owner(self, call: Message) -> str:
        if call.sender is None or call.sender not in self._paths:
            raise bluez_error("DoesNotExist", "Does Not Exist")
        return call.sender
