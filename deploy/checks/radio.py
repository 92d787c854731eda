"""A Bluetooth adapter for the guest's kernel, and simulated devices in its range, on Bumble."""

import asyncio
from functools import partial

from bumble import att, gatt, hci, ll
from bumble.controller import Controller
from bumble.core import UUID, AdvertisingData
from bumble.device import Connection, Device
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.link import LocalLink
from bumble.pairing import PairingConfig, PairingDelegate
from bumble.transport import open_transport
from bumble.transport.common import AsyncPipeSink, Transport

from hil_sim.device import SimulatedDevice
from hil_sim.servers.pacer import Pacer

ADVERTISE_MS = 300


class Air(LocalLink):
    def send_acl_data(self, sender, destination, transport, data):
        """Bumble names each sender by its random address, but the kernel uses its public one."""
        connection, receiver = (
            sender.le_connections.get(destination),
            self.find_le_controller(destination),
        )
        if connection and receiver:
            deliver = receiver.on_link_acl_data
            asyncio.get_running_loop().call_soon(deliver, connection.self_address, transport, data)

    async def plug_in_adapter(self) -> Transport:
        vhci = await open_transport("vhci")
        _Chip("adapter", vhci.source, vhci.sink, self, "00:00:5E:00:53:00")
        return vhci


class _Chip(Controller):
    """Bumble's controller, with what a kernel expects of a reset and of a cancelled connect."""

    le_features = Controller.le_features & ~(
        hci.LeFeatureMask.LL_PRIVACY | hci.LeFeatureMask.LE_EXTENDED_ADVERTISING
    )

    def on_hci_reset_command(self, command):
        for connection in self.le_connections.values():
            connection.send_ll_control_pdu(ll.TerminateInd(hci.HCI_CONNECTION_TIMEOUT_ERROR))
        self.le_connections.clear()
        self.pending_le_connection, self.le_scan_enable = None, False
        return super().on_hci_reset_command(command)

    def on_hci_le_create_connection_cancel_command(self, command):
        if pending := self.pending_le_connection:
            self.pending_le_connection = None
            cancelled = hci.HCI_LE_Connection_Complete_Event(
                status=hci.HCI_UNKNOWN_CONNECTION_IDENTIFIER_ERROR,
                connection_handle=0,
                role=hci.Role.CENTRAL,
                peer_address_type=pending.peer_address.address_type,
                peer_address=pending.peer_address,
                connection_interval=0,
                peripheral_latency=0,
                supervision_timeout=0,
                central_clock_accuracy=0,
            )
            asyncio.get_running_loop().call_soon(self.send_hci_packet, cancelled)
        return super().on_hci_le_create_connection_cancel_command(command)


class Peripheral:
    """Serves a model of the simulator over real GATT, with real pairing."""

    def __init__(self, air: Air, model: SimulatedDevice, *, encrypted=(), legacy=False) -> None:
        self.pairings = 0
        self._model = model
        self._now_s = asyncio.get_running_loop().time
        self._pacer = Pacer(self._step)
        self._outbox = asyncio.Queue()
        self._characteristics = {}

        chip = _Chip(model.spec.address, link=air)
        host = Host(chip, AsyncPipeSink(chip))
        self._device = Device(model.spec.shown_name, hci.Address(model.spec.address), host=host)
        self._device.keystore = MemoryKeyStore()
        self._device.pairing_config_factory = lambda _: PairingConfig(
            sc=not legacy,
            mitm=False,
            delegate=PairingDelegate(PairingDelegate.NO_OUTPUT_NO_INPUT),
            identity_address_type=PairingConfig.AddressType.RANDOM,
        )
        self._device.on("connection", self._on_connection)
        for service, characteristics in model.model.gatt.items():
            self._add_service(service, characteristics, service in encrypted)

    async def run(self) -> None:
        await self._device.power_on()
        name = AdvertisingData.COMPLETE_LOCAL_NAME, self._device.name.encode()
        await self._device.start_advertising(
            auto_restart=True,
            advertising_data=bytes(AdvertisingData([(AdvertisingData.FLAGS, b"\x06"), name])),
            advertising_interval_min=ADVERTISE_MS,
            advertising_interval_max=ADVERTISE_MS,
        )
        await asyncio.gather(self._pacer.run(), self._send())

    async def drop(self) -> None:
        for connection in list(self._device.connections.values()):
            await connection.disconnect()

    async def forget_bond(self) -> None:
        self._device.keystore = MemoryKeyStore()
        await self.drop()

    def _add_service(self, uuid, characteristics, encrypted) -> None:
        server, members = self._device.gatt_server, []
        for channel, flags in characteristics.items():
            names = ",".join(flags).upper().replace("-", "_")
            value = gatt.CharacteristicValue(
                read=partial(self._read, channel, encrypted),
                write=partial(self._write, channel, encrypted),
            )
            properties = gatt.Characteristic.Properties.from_string(names)
            members.append(
                gatt.Characteristic(UUID(channel), properties, "READABLE,WRITEABLE", value)
            )
            self._characteristics[channel] = members[-1]
        first = len(server.attributes)
        server.add_service(gatt.Service(UUID(uuid), members))
        for attribute in server.attributes[first:] if encrypted else ():
            if attribute.type == gatt.GATT_CLIENT_CHARACTERISTIC_CONFIGURATION_DESCRIPTOR:
                attribute.permissions |= attribute.WRITE_REQUIRES_ENCRYPTION

    def _read(self, channel, encrypted, connection):
        _admit(connection, encrypted)
        return self._model.read(channel, self._now_s())

    def _write(self, channel, encrypted, connection, data):
        _admit(connection, encrypted)
        self._model.write(channel, data, self._now_s())
        self._pacer.wake()

    def _on_connection(self, connection: Connection) -> None:
        connection.on("pairing", self._count_pairing)
        connection.on("disconnection", lambda _: self._model.disconnect(self._now_s()))
        self._model.connect(self._now_s())
        self._pacer.wake()

    def _count_pairing(self, _keys) -> None:
        self.pairings += 1

    def _step(self, now_s: float) -> float:
        for packet in self._model.poll(now_s):
            self._outbox.put_nowait(packet)
        return self._model.next_due_s()

    async def _send(self) -> None:
        while True:
            channel, data = await self._outbox.get()
            characteristic = self._characteristics[channel]
            if characteristic.properties & characteristic.Properties.INDICATE:
                await self._device.indicate_subscribers(characteristic, data)
            else:
                await self._device.notify_subscribers(characteristic, data)


def _admit(connection: Connection, encrypted: bool) -> None:
    if encrypted and not connection.encryption:
        raise att.ATT_Error(att.ATT_INSUFFICIENT_AUTHENTICATION_ERROR)  # As an H10 does.
