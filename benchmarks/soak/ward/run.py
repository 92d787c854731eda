"""Three gateways and a monitor, and what goes wrong among them."""

import asyncio
import itertools
import logging
import random
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from unittest.mock import patch

from acquisition.capture import virtual_time
from acquisition.wall_clock import WallClock
from benchmarks.soak.ward.boxes import Box, LightSession, Patient, Screen
from benchmarks.soak.ward.judge import Judge
from benchmarks.soak.ward.network import MACHINE, Broker, Client
from benchmarks.soak.ward.story import Story
from streaming.journal.state import StateFile
from streaming.tasks import pause, race

LOOK_S = 2.0
EPOCH_S = 1.8e9
STEPS_S = (-259_200, -3600, -5, -1, 1, 5, 3600, 259_200)
SPARE_BED = "bed-4"
"""It moves from box to box. Each box also has a bed of its own, which others claim by mistake."""


class WardSoak(logging.Handler):
    def __init__(self, duration_s: float, every_s: float, seed: int) -> None:
        super().__init__(logging.ERROR)
        self.errors: list[str] = []
        self.faults: Counter[str] = Counter()
        self._story = Story()
        self._duration_s, self._every_s = duration_s, every_s
        self._chance = random.Random(seed)
        self._rates = itertools.count(1.0)
        self._busy: set[object] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self.errors.append(self.format(record))

    def run(self) -> None:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            logging.getLogger().addHandler(self)
            stack.callback(logging.getLogger().removeHandler, self)
            self._broker = Broker()
            for name, stand_in in self._stand_ins().items():
                stack.enter_context(patch(name, stand_in))
            virtual_time.run(self._run(folder))

    def _stand_ins(self) -> dict[str, object]:
        write = StateFile._write

        def wall_s() -> float:
            machine = MACHINE.get(None)
            return EPOCH_S + self._now_s() + (machine.ahead_s if machine else 0)

        async def connect(_connection, _address, options):
            return Client(self._broker, options.get("will"))

        async def at_once(function, *arguments):
            return function(*arguments)

        def write_if_it_can(file, text) -> bool:
            box = MACHINE.get()
            return not (box.recorder.fault or box.is_killed) and write(file, text)

        self._now_s = time.monotonic
        return {
            "time.time": wall_s,
            "acquisition.wall_clock.CHECK_S": 1.0,
            "streaming.monitor.ward.REVIEW_S": 2 * LOOK_S,  # Each look reviews it too.
            "os.fsync": lambda _: None,
            "asyncio.to_thread": at_once,
            "acquisition.gateway.WallClock": lambda: WallClock(wall_s),
            "acquisition.gateway.build_session": LightSession,
            "streaming.journal.state.StateFile._write": write_if_it_can,
            "streaming.mqtt.connection.Connection._client": connect,
            "streaming.mqtt.publisher.can_burst": lambda _: True,
            "streaming.mqtt.publisher.burst": Client.burst,
        }

    async def _run(self, folder: Path) -> None:
        self._now_s = asyncio.get_running_loop().time
        self._boxes = [Box(f"box-{n}", self._broker, self._story, folder) for n in (1, 2, 3)]
        self._screen = Screen("screen", self._broker, self._story)
        self.judge = Judge(self._boxes, self._screen)
        for number, box in enumerate(self._boxes, 1):
            self._admit(box, f"bed-{number}")
        for program in (*self._boxes, self._screen):
            program.start()
        await race(self._look(), self._live(), self._break(), asyncio.sleep(self._duration_s))
        for program in (*self._boxes, self._screen):
            if program.task:
                await program.stop()
        # A stopped program leaves no task, just as its process would not.
        self.errors += [
            f"left running: {t}" for t in asyncio.all_tasks() - {asyncio.current_task()}
        ]

    def _admit(self, box: Box, bed: str, device: str = "chest") -> None:
        box.devices[bed] = device
        box.patients.setdefault(bed, Patient(next(self._rates)))

    async def _look(self) -> None:
        while True:
            await pause(LOOK_S)
            self.judge.look(self._now_s(), LOOK_S)

    async def _live(self) -> None:
        chance = self._chance
        while True:
            await asyncio.sleep(chance.expovariate(1 / 20))
            patient = chance.choice([p for box in self._boxes for p in box.patients.values()])
            patient.rate = next(self._rates)
            patient.is_ill, patient.is_wired = chance.random() < 0.25, chance.random() < 0.95

    async def _break(self) -> None:
        """Faults overlap, but a machine has only one of each kind at a time."""
        chance = self._chance
        of_boxes = [self._restart, self._kill, self._move, self._clash, self._same_id]
        of_boxes += [self._step_clock, self._fill_disk, self._cut, self._deafen]
        of_screen = [self._restart, self._cut, self._lose, self._kill_broker]
        faults = [(f, box) for f in of_boxes for box in self._boxes]
        faults += [(f, self._screen) for f in of_screen]
        async with asyncio.TaskGroup() as group:
            while True:
                await asyncio.sleep(chance.expovariate(1 / self._every_s))
                fault, program = chance.choice(faults)
                group.create_task(self._strike(fault, program, 0.5 * 600 ** chance.random()))

    async def _strike(self, fault, program, duration_s: float) -> None:
        if (fault, program) not in self._busy:
            name = fault.__name__.strip("_").replace("_", " ")
            self.faults[name] += 1
            self._story.note(f"{program.name}: {name}, for {duration_s:.1f} s")
            self._busy.add((fault, program))
            await fault(program, duration_s)
            self._busy.remove((fault, program))

    @asynccontextmanager
    async def _stopped(self, program, stop):
        is_ours = program not in self._busy
        if is_ours:
            self._busy.add(program)
            await stop()
        yield
        if is_ours:
            program.start()
            self._busy.remove(program)

    async def _restart(self, program, duration_s: float) -> None:
        async with self._stopped(program, program.stop):
            await asyncio.sleep(duration_s)

    async def _kill(self, box: Box, duration_s: float) -> None:
        async with self._stopped(box, lambda: box.kill(with_will=self._chance.random() < 0.5)):
            await asyncio.sleep(duration_s)

    async def _reconfigure(self, box: Box) -> None:
        if box.gateway and self._chance.random() < 0.5:
            await box.reload()
        else:
            await self._restart(box, 1.0)

    async def _move(self, box: Box, duration_s: float) -> None:
        """The former owner may stay away for a while, and then come back without the bed."""
        former = next((b for b in self._boxes if SPARE_BED in b.devices and b is not box), None)
        self._admit(box, SPARE_BED)
        if former:
            del former.devices[SPARE_BED]
            away = self._chance.choice((self._restart, self._kill))
            await asyncio.gather(away(former, duration_s), self._reconfigure(box))
        else:
            await self._reconfigure(box)

    async def _clash(self, box: Box, duration_s: float) -> None:
        bed = self._chance.choice([f"bed-{n}" for n in (1, 2, 3) if f"bed-{n}" not in box.devices])
        self._admit(box, bed, self._chance.choice(("chest", "chest", "back")))
        await self._reconfigure(box)
        await asyncio.sleep(duration_s)
        del box.devices[bed]
        await self._reconfigure(box)

    async def _same_id(self, box: Box, duration_s: float) -> None:
        box.id = self._chance.choice(self._boxes).id
        await self._restart(box, 1.0)
        await asyncio.sleep(duration_s)
        box.id = box.name
        await self._restart(box, 1.0)

    async def _step_clock(self, box: Box, duration_s: float) -> None:
        """Half of them during an outage, when no heartbeat shows the step."""
        box.ahead_s += self._chance.choice(STEPS_S)
        if self._chance.random() < 0.5:
            await self._strike(self._cut, self._chance.choice((box, self._screen)), duration_s)

    async def _fill_disk(self, box: Box, duration_s: float) -> None:
        box.fill_disk(True)
        await asyncio.sleep(duration_s)
        box.fill_disk(False)

    async def _cut(self, program, duration_s: float) -> None:
        program.is_cut = True
        self._broker.cut(program, silently=self._chance.random() < 0.5)
        await asyncio.sleep(duration_s)
        program.is_cut = False

    async def _deafen(self, box: Box, duration_s: float) -> None:
        box.is_deaf = True
        await asyncio.sleep(3 * duration_s)
        box.is_deaf = False

    async def _lose(self, screen: Screen, duration_s: float) -> None:
        screen.is_lossy = True
        await asyncio.sleep(min(duration_s, self._chance.uniform(0.5, 4)))
        screen.is_lossy = False

    async def _kill_broker(self, _, duration_s: float) -> None:
        self._broker.die()
        await asyncio.sleep(duration_s)
        self._broker.is_up = True
