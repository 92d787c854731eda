"""A simulated device and a gateway's session, joined in memory on a virtual clock."""

import asyncio
import math
from contextlib import asynccontextmanager
from functools import partial

from acquisition.analyses.patient import Patient
from acquisition.assembly import build_session
from acquisition.config import Config
from acquisition.emitter import Emitter
from acquisition.links.base import AbsentError, Link, LinkError
from hil_sim.device import SimulatedDevice
from hil_sim.scenario import DeviceSpec
from streaming.tasks import race
from tests.support import virtual_time
from tests.support.log import Log


class MemoryLink(Link):
    def __init__(self, device, delay_s):
        super().__init__()
        self._device = device
        self._delay_s = delay_s
        self._receivers = {}
        self._loop = asyncio.get_running_loop()
        self._timer = None

    async def listen(self, channel, receiver):
        self._receivers[self._wire(channel)] = receiver
        self._schedule(self._loop.time())

    async def write(self, channel, data):
        self._device.write(self._wire(channel), data, self._loop.time())
        self._schedule(self._loop.time())

    async def read(self, channel):
        return self._device.read(channel, self._loop.time())

    @property
    def gatt(self):
        services = self._device.model.gatt.values()
        return {uuid: frozenset(flags) for service in services for uuid, flags in service.items()}

    def close(self):
        self.fail(LinkError("closed"))
        self._schedule(math.inf)
        self._device.disconnect(self._loop.time())

    def _wire(self, channel):
        return channel if self._device.spec.address else ""

    def _schedule(self, at_s):
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_at(at_s, self._poll) if at_s < math.inf else None

    def _poll(self):
        now_s = self._loop.time()
        for channel, packet in self._device.poll(now_s):
            if receiver := self._receivers.get(channel):
                if delay_s := self._delay_s(now_s - (self._device.started_s or now_s)):
                    self._loop.call_later(delay_s, self._deliver, receiver, packet)
                else:
                    self._deliver(receiver, packet)
        if self._device.connected:
            self._schedule(self._device.next_due_s())
        else:
            self.fail(LinkError("unplugged"))


@asynccontextmanager
async def open_in_memory(device, delay_s=lambda _: 0.0):
    device.connect(asyncio.get_running_loop().time())
    if not device.connected:
        raise AbsentError("not there")
    link = MemoryLink(device, delay_s)
    try:
        yield link
    finally:
        link.close()


class Rig:
    """`device` is a scenario's device table, and `config` adds to the gateway's.

    `delay_s` holds up the device's bytes, as a function of its time. In the log, `t` counts from
    when the device was first told to stream.
    """

    def __init__(self, device, config=None, *, block_ms=40, seed=0, delay_s=lambda _: 0.0):
        self.device = SimulatedDevice(DeviceSpec.model_validate(device), seed)
        self.log = Log()
        self.sent_s = {}
        self._delay_s = delay_s
        place = {"address": device["address"]} if "address" in device else {"port": "port"}
        table = {"id": "patch", "bed": "bed", "driver": self.device.spec.model, **place}
        self.config = Config.model_validate(
            {
                "gateway": {"block_ms": block_ms},
                "mqtt": {"raw": True},
                "device": [table | (config or {})],
            }
        )

    def run(self, duration_s, script=None):
        """Run for so long, or until the coroutine `script(rig)` ends, and return the log."""
        virtual_time.run(self._run(duration_s, script))
        origin_s = self.device.started_s or 0.0
        for message in self.log:
            message.t -= origin_s
            self.sent_s[message] -= origin_s
        return self.log

    async def _run(self, duration_s, script):
        sink = partial(self._take, asyncio.get_running_loop())
        device = self.config.devices[0]
        out = Emitter(device.bed, device.id, "run", sink)
        self.session = build_session(self.config, device, self._open, Patient(), out)
        scripts = [script(self)] if script else []
        await race(self.session.run(), asyncio.sleep(duration_s), *scripts)

    def _take(self, loop, message):
        self.log.append(message)
        self.sent_s[message] = loop.time()

    @asynccontextmanager
    async def _open(self):
        async with open_in_memory(self.device, self._delay_s) as self.link:
            yield self.link
