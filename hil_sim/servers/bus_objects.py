"""A tree of D-Bus objects with properties and methods, served by an ObjectManager.

dbus-fast's service classes write to the socket at once, and take a full socket for a dead
one. Here replies and signals share one queue, which keeps their order and is paced.
"""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from dbus_fast import DBusError, ErrorType, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

MAX_BACKLOG = 20_000
"""Messages that may wait for the bus before senders should drop theirs."""
_BATCH = 32
_MANAGER = "org.freedesktop.DBus.ObjectManager"
_PROPERTIES = "org.freedesktop.DBus.Properties"

Method = Callable[[Message], Awaitable[bytes | None]]
"""Returns the reply's bytes, if it has any, or raises `DBusError`."""


def bluez_error(name: str, text: str) -> DBusError:
    return DBusError(f"org.bluez.Error.{name}", text)


@dataclass
class _Object:
    interface: str
    properties: dict[str, Variant]
    methods: Mapping[str, Method]


class ObjectTree:
    def __init__(self, bus: MessageBus) -> None:
        self._bus = bus
        self._objects: dict[str, _Object] = {}
        self._outbox: deque[Message] = deque()
        self._has_mail = asyncio.Event()
        self._calls: asyncio.Queue[Message] = asyncio.Queue()  # the daemon limits pending calls
        bus.add_message_handler(self._on_message)

    def __contains__(self, path: str) -> bool:
        return path in self._objects

    @property
    def congested(self) -> bool:
        return len(self._outbox) >= MAX_BACKLOG

    def add(self, path: str, interface: str, methods: Mapping[str, Method], **own: Variant) -> None:
        self._objects[path] = _Object(interface, dict(own), methods)
        self._signal("/", _MANAGER, "InterfacesAdded", "oa{sa{sv}}", [path, {interface: own}])

    def change(self, path: str, **changed: Variant) -> None:
        item = self._objects[path]
        item.properties.update(changed)
        self._signal(
            path, _PROPERTIES, "PropertiesChanged", "sa{sv}as", [item.interface, changed, []]
        )

    def remove(self, path: str) -> None:
        interface = self._objects.pop(path).interface
        self._signal("/", _MANAGER, "InterfacesRemoved", "oas", [path, [interface]])

    def remove_below(self, parent: str) -> None:
        for path in reversed([p for p in self._objects if p.startswith(f"{parent}/")]):
            self.remove(path)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._send_in_batches())
            while True:
                tasks.create_task(self._answer(await self._calls.get()))

    def _on_message(self, message: Message) -> bool:
        is_call = message.message_type is MessageType.METHOD_CALL
        if is_call:
            self._calls.put_nowait(message)
        return is_call

    async def _answer(self, call: Message) -> None:
        try:
            self._post(Message.new_method_return(call, *await self._dispatch(call)))
        except DBusError as error:
            self._post(Message.new_error(call, error.type, error.text))

    async def _dispatch(self, call: Message) -> tuple[str, list[Any]]:
        if (call.interface, call.member) == (_MANAGER, "GetManagedObjects"):
            tree = {path: {o.interface: dict(o.properties)} for path, o in self._objects.items()}
            return "a{oa{sa{sv}}}", [tree]
        item = self._objects.get(call.path or "")
        if item is None:
            raise DBusError(ErrorType.UNKNOWN_OBJECT, f"No object at {call.path}")
        if (call.interface, call.member) == (_PROPERTIES, "GetAll"):
            return "a{sv}", [dict(item.properties)]
        if (call.interface, call.member, call.signature) == (_PROPERTIES, "Set", "ssv"):
            if call.body[1] != "Trusted":
                raise DBusError(ErrorType.PROPERTY_READ_ONLY, "Only Trusted can be set")
            self.change(call.path or "", Trusted=call.body[2])
            return "", []
        method = item.methods.get(call.member or "")
        if method is None or call.interface != item.interface:
            raise DBusError(ErrorType.UNKNOWN_METHOD, f"{call.member} is not simulated")
        result = await method(call)
        return ("", []) if result is None else ("ay", [result])

    def _signal(self, path: str, interface: str, name: str, form: str, body: list[Any]) -> None:
        self._post(Message.new_signal(path, interface, name, form, body))

    def _post(self, message: Message) -> None:
        self._outbox.append(message)
        self._has_mail.set()

    async def _send_in_batches(self) -> NoReturn:
        while True:
            for _ in range(_BATCH):
                while not self._outbox:
                    self._has_mail.clear()
                    await self._has_mail.wait()
                await self._bus.send(self._outbox.popleft())
            # The daemon's answer proves that it has emptied our socket.
            await self._bus.call(
                Message("org.freedesktop.DBus", "/", "org.freedesktop.DBus.Peer", "Ping")
            )
