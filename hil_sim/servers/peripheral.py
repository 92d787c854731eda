"""A simulated device as BlueZ shows it: a Device1, and its GATT objects while connected."""

import asyncio
from collections.abc import Mapping
from functools import partial
from itertools import count
from typing import NoReturn

from dbus_fast import Message, Variant

from hil_sim.device import SimulatedDevice
from hil_sim.models.firmware import Flag
from hil_sim.servers.agents import Agents
from hil_sim.servers.bus_objects import Method, ObjectTree, bluez_error
from hil_sim.servers.pacer import Pacer

CONNECT_S = 0.1
GIVE_UP_S = 5.0
"""How long a connect waits for a device that is not there."""
RSSI_DBM = -60
MAX_VALUE_BYTES = 512


class Peripheral:
    def __init__(
        self, device: SimulatedDevice, tree: ObjectTree, agents: Agents, adapter_path: str
    ) -> None:
        self._device = device
        self._tree = tree
        self._agents = agents
        self._adapter_path = adapter_path
        self._address = device.spec.address or ""
        self.path = f"{adapter_path}/dev_{self._address.replace(':', '_')}"
        self._now_s = asyncio.get_running_loop().time
        self._pacer = Pacer(self._step)
        self._linked = False
        self._paired = False  # The host's half of the bond; the device keeps its own.
        self._attempt: object | None = None
        self._subscribed: dict[str, str] = {}

    @property
    def connecting(self) -> bool:
        return self._attempt is not None

    async def run(self) -> NoReturn:
        await self._pacer.run()

    def advertise(self, connect: Method) -> None:
        """Let a scan hear it, unless it is connected or unplugged."""
        if self._linked or not self._device.plugged(self._now_s()):
            return
        if self.path in self._tree:
            self._tree.change(self.path, RSSI=Variant("n", RSSI_DBM))
            return
        name, no = Variant("s", self._device.spec.shown_name), Variant("b", False)
        self._tree.add(
            self.path,
            "org.bluez.Device1",
            {
                "Connect": connect,
                "Disconnect": self._disconnect,
                "Pair": partial(self._pair, connect),
            },
            Address=Variant("s", self._address),
            AddressType=Variant("s", "random"),
            Adapter=Variant("o", self._adapter_path),
            Name=name,
            Alias=name,
            UUIDs=Variant("as", list(self._device.model.advertised)),
            RSSI=Variant("n", RSSI_DBM),
            Paired=no,
            Connected=no,
            ServicesResolved=no,
        )

    async def connect(self) -> None:
        if self._linked:
            return
        await self._wait_until_heard()
        self._linked = True
        self._device.connect(self._now_s())
        self._tree.change(self.path, Connected=Variant("b", True))
        if self._paired and not self._device.bonded:
            # BlueZ encrypts each link with the key that it has, and drops it when that fails.
            asyncio.get_running_loop().call_later(CONNECT_S, self._drop)
            return
        self._add_gatt()
        self._tree.change(self.path, ServicesResolved=Variant("b", True))
        self._pacer.wake()

    async def remove(self, call: Message) -> None:
        await self._disconnect(call)
        self._paired = False
        self._tree.remove(self.path)

    async def _pair(self, connect: Method, call: Message) -> None:
        if self._paired:
            raise bluez_error("AlreadyExists", "Already Exists")
        await connect(call)
        # BlueZ needs there to be an agent, but does not ask it about what a program has started.
        if await self._agents.default() is None or not self._linked:
            raise bluez_error("AuthenticationFailed", "Authentication Failed")
        self._bond()

    async def _once_paired(self, method: Method, call: Message) -> bytes | None:
        """BlueZ answers a device's refusal by pairing. If no agent agrees, the request hangs."""
        if not self._paired:
            if not await self._agents.authorize(self.path) or not self._linked:
                while self._linked:  # noqa: ASYNC110
                    await asyncio.sleep(CONNECT_S)
                raise bluez_error("Failed", "Not connected")
            self._bond()
        return await method(call)

    def _bond(self) -> None:
        self._paired = self._device.bonded = True
        self._tree.change(self.path, Paired=Variant("b", True))

    async def _wait_until_heard(self) -> None:
        attempt = self._attempt = object()
        give_up_s = self._now_s() + GIVE_UP_S
        await asyncio.sleep(CONNECT_S)
        while self._attempt is attempt:  # Disconnect cancels it
            heard = self._device.plugged(self._now_s())
            if heard or self._now_s() > give_up_s:
                self._attempt = None
            if heard:
                return
            await asyncio.sleep(CONNECT_S)
        raise bluez_error("Failed", "Software caused connection abort")

    async def _disconnect(self, _: Message) -> None:
        self._attempt = None
        self._drop()

    def _drop(self) -> None:
        self._device.disconnect(self._now_s())
        self._step(self._now_s())
        self._pacer.wake()

    def _step(self, now_s: float) -> float:
        for uuid, packet in self._device.poll(now_s):
            if uuid in self._subscribed and not self._tree.congested:
                self._tree.change(self._subscribed[uuid], Value=Variant("ay", packet))
        if self._linked and not self._device.connected:
            self._linked = False
            self._subscribed.clear()
            self._tree.change(self.path, ServicesResolved=Variant("b", False))
            self._tree.change(self.path, Connected=Variant("b", False))
            self._tree.remove_below(self.path)
        return self._device.next_due_s()

    def _add_gatt(self) -> None:
        handles = count(0x10)
        for uuid, characteristics in self._device.model.gatt.items():
            service = f"{self.path}/service{next(handles):04x}"
            self._tree.add(
                service,
                "org.bluez.GattService1",
                {},
                UUID=Variant("s", uuid),
                Device=Variant("o", self.path),
                Primary=Variant("b", True),
            )
            for characteristic, flags in characteristics.items():
                path = f"{service}/char{next(handles):04x}"
                methods = self._methods(characteristic, path, flags)
                if uuid in self._device.model.encrypted:
                    methods = {name: partial(self._once_paired, m) for name, m in methods.items()}
                self._tree.add(
                    path,
                    "org.bluez.GattCharacteristic1",
                    methods,
                    UUID=Variant("s", characteristic),
                    Service=Variant("o", service),
                    Flags=Variant("as", list(flags)),
                    MTU=Variant("q", self._device.spec.mtu),
                    Value=Variant("ay", b""),
                )

    def _methods(self, uuid: str, path: str, flags: tuple[Flag, ...]) -> Mapping[str, Method]:
        notifies = "notify" in flags or "indicate" in flags
        return {
            "ReadValue": partial(self._read, uuid, path) if "read" in flags else _not_supported,
            "WriteValue": partial(self._write, uuid, flags),
            "StartNotify": partial(self._subscribe, uuid, path) if notifies else _not_supported,
            "StopNotify": partial(self._unsubscribe, uuid),
        }

    async def _read(self, uuid: str, path: str, _: Message) -> bytes:
        value = self._device.read(uuid, self._now_s())
        # BlueZ announces what was read, so a subscriber takes it for a notification.
        self._tree.change(path, Value=Variant("ay", value))
        self._pacer.wake()
        return value

    async def _write(self, uuid: str, flags: tuple[Flag, ...], call: Message) -> None:
        if call.signature != "aya{sv}":
            raise bluez_error("InvalidArguments", "Invalid arguments in method call")
        data, options = call.body
        unanswered = "type" in options and options["type"].value == "command"
        if ("write-without-response" if unanswered else "write") not in flags:
            await _not_supported(call)
        if len(data) > (self._device.spec.mtu - 3 if unanswered else MAX_VALUE_BYTES):
            raise bluez_error("InvalidValueLength", "Invalid Length")
        self._device.write(uuid, bytes(data), self._now_s())
        self._pacer.wake()

    async def _subscribe(self, uuid: str, path: str, _: Message) -> None:
        self._subscribed[uuid] = path

    async def _unsubscribe(self, uuid: str, _: Message) -> None:
        self._subscribed.pop(uuid, None)


async def _not_supported(_: Message) -> None:
    raise bluez_error("NotSupported", "Operation is not supported")
