"""Real gateways with light devices, and a real monitor, each on a machine of its own."""

import asyncio
import contextvars
import itertools
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

from acquisition.alarms.panel import Condition, Panel
from acquisition.config import Config
from acquisition.gateway import Gateway
from benchmarks.soak.ward.network import MACHINE, Broker, Machine
from benchmarks.soak.ward.story import Story
from streaming import Status, Subscriber, Vital
from streaming.monitor.picture import describe_ward
from streaming.monitor.ward import Ward
from streaming.mqtt.publisher import Publisher
from streaming.tasks import pause

ALARM = "heart_rate_high"


@dataclass
class Patient:
    rate: float
    """No two patients ever have the same, so a number on the page says whose it is."""
    is_ill: bool = False
    is_wired: bool = True


class LightSession:
    """A vital each second and a status every other, straight from the truth."""

    def __init__(self, config, device, _opener, _patient, out, standing) -> None:
        self.pipeline = SimpleNamespace(out=out, alarms=Panel(out, config.bed(device.bed)))
        self._now_s = asyncio.get_running_loop().time
        self.pipeline.alarms.resume(standing, self._now_s())
        self._gateway = config.gateway.id
        self._patient = MACHINE.get().patients[device.bed]

    def command(self, command) -> bool:
        return self.pipeline.alarms.command(command, self._now_s())

    async def run(self, _delay_s: float) -> None:
        out, alarms, patient = self.pipeline.out, self.pipeline.alarms, self._patient
        ill, silent = Condition("medium", "fast"), Condition("medium", "silent")
        try:
            for second in itertools.count():
                now_s, is_wired = self._now_s(), patient.is_wired
                alarms.set(ALARM, "", ill if patient.is_ill else None, now_s)
                if second % 2 == 0:
                    alarms.set("device_silent", "", None if is_wired else silent, now_s)
                    link = "streaming" if is_wired else "down"
                    out.send(Status(t=now_s, gateway=self._gateway, link=link))
                if is_wired:
                    rate = patient.rate
                    out.send(Vital(t=now_s, name="heart_rate", value=rate, unit="bpm", quality=1))
                await pause(1.0)
        finally:
            alarms.set("device_silent", "", silent, self._now_s())
            out.send(Status(t=self._now_s(), gateway=self._gateway, link="stopped"))


class Program(Machine):
    def __init__(self, name: str, broker: Broker, story: Story) -> None:
        super().__init__(name)
        self.broker, self.story = broker, story
        self.task: asyncio.Task | None = None

    def spawn(self, job) -> asyncio.Task:
        context = contextvars.copy_context()
        context.run(MACHINE.set, self)
        return asyncio.create_task(job, context=context)

    async def stop(self) -> None:
        task, self.task = self.task, None
        self.story.note(f"{self.name} stops")
        task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()


class Box(Program):
    """Its journal is a stand-in that only fails; its standing alarms are in a real file."""

    _runs = itertools.count()

    def __init__(self, name: str, broker: Broker, story: Story, folder: Path) -> None:
        super().__init__(name, broker, story)
        self.id = name
        self.devices: dict[str, str] = {}
        """By bed, as in its configuration file."""
        self.served: dict[str, str] = {}
        """As it last read them."""
        self.patients: dict[str, Patient] = {}
        self.gateway: Gateway | None = None
        self.is_killed = False
        self.recorder = SimpleNamespace(folder=folder / name, fault=None, record=lambda *_: None)
        self.recorder.folder.mkdir()

    @property
    def is_heard(self) -> bool:
        is_running = self.task and self.gateway and self.gateway.publisher.connected
        return bool(is_running) and not self.is_cut

    def start(self) -> None:
        self.gateway, self.is_killed = None, False
        self.task = self.spawn(self._run(f"{next(self._runs):06x}"))

    async def kill(self, with_will: bool) -> None:
        was_cut, self.is_cut, self.is_killed = self.is_cut, True, True
        self.broker.cut(self, silently=not with_will, with_will=with_will)
        await self.stop()
        self.is_cut = was_cut

    async def reload(self) -> None:
        if self.task and self.gateway:
            await self.spawn(self.gateway.apply(self._config(self.gateway.config.gateway.id)))

    def fill_disk(self, is_full: bool) -> None:
        self.recorder.fault = "cannot record: No space left on device" if is_full else None
        if self.task and self.gateway:
            self.recorder.on_fault(self.recorder.fault)

    def _config(self, name: str) -> Config:
        self.served = dict(self.devices)
        self.story.note(f"{self.name} reads its configuration: id {name}, {self.served}")
        tables = [
            {"id": device, "bed": bed, "driver": "native", "port": bed}
            for bed, device in self.served.items()
        ]
        return Config.model_validate({"gateway": {"id": name}, "device": tables})

    async def _run(self, run: str) -> None:
        self.story.note(f"{self.name} starts run {run}")
        config = self._config(self.id)
        publisher = Publisher([config.mqtt.listen], self.id, run, host=self.name)
        async with publisher:
            self.gateway = Gateway(config, run, publisher, self.recorder)
            await self.gateway.run()


class Screen(Program):
    def start(self) -> None:
        self.ward, self.subscriber = Ward(), Subscriber(max_age_s=None)
        self.subscriber.skips_repeats = False
        self.shown: dict[str, Box] = {}
        """By bed, whose numbers it last showed, for as long as that box keeps the bed."""
        self.task = self.spawn(self._run())

    def picture(self, now_s: float) -> dict:
        return describe_ward(self.ward, self.subscriber.connected, now_s)

    async def _run(self) -> None:
        now_s = asyncio.get_running_loop().time
        async with self.subscriber:
            async for message in self.subscriber:
                self.story.hear(message, now_s())
                self.ward.take(message, now_s())
