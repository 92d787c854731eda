"""The gateway, the device, the broker and the subscriber, joined and run."""

import asyncio
import logging
import os
import random
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from acquisition.config import Config
from acquisition.service import open_gateway
from benchmarks.soak import clock
from benchmarks.soak.audit import Audit
from benchmarks.soak.broker import Broker
from benchmarks.soak.faults import break_broker, device_faults, noisy_spells
from hil_sim.device import SimulatedDevice
from hil_sim.scenario import DeviceSpec
from streaming import Subscriber
from streaming.tasks import race
from tests.support.brokers import free_address
from tests.support.rig import open_in_memory

RATES_HZ = {"ecg": [250, 500], "ppg": [100], "abdominal": [250], "accel": [50]}
BLOCK_MS = 1000
QUOTA_MB = 50
DRIFT_PPM = 60
PERIODS = 24


class Usage(NamedTuple):
    memory_mb: float
    tasks: int
    descriptors: int


class Soak(logging.Handler):
    def __init__(
        self, duration_s: float, every_s: float, signals: Sequence[str], seed: int
    ) -> None:
        super().__init__(logging.ERROR)
        self.audit = Audit()
        self.errors = 0
        self.usage: list[Usage] = []
        self.signals = signals
        self._duration_s, self._every_s = duration_s, every_s
        self._chance = chance = random.Random(seed)
        spec = {kind: {"rates": RATES_HZ[kind]} for kind in signals}
        if "ecg" in spec:
            spec["ecg"]["noise"] = noisy_spells(chance, duration_s)
        faults = device_faults(chance, duration_s, every_s)
        spec |= {"port": "port", "drift_ppm": DRIFT_PPM, "faults": faults}
        self.device = SimulatedDevice(DeviceSpec.model_validate(spec), seed)

    def emit(self, record: logging.LogRecord) -> None:
        self.errors += 1
        print(self.format(record), file=sys.stderr)

    def run(self) -> None:
        logging.getLogger().addHandler(self)
        try:
            with tempfile.TemporaryDirectory() as folder:
                clock.run(self._run(Path(folder)))
        finally:
            logging.getLogger().removeHandler(self)

    async def _run(self, folder: Path) -> None:
        broker = Broker(free_address())
        table = {
            "gateway": {"block_ms": BLOCK_MS},
            "journal": {"quota_mb": QUOTA_MB},
            "mqtt": {"brokers": [str(broker.address)], "raw": True},
            "device": [{"id": "patch", "bed": "bed", "driver": "native", "port": "port"}],
        }
        config = Config.model_validate(table, context={"folder": folder})
        await broker.start()
        async with Subscriber(str(broker.address), backfill=True) as subscriber:
            await subscriber.wait_connected()
            reader = asyncio.create_task(self._read(subscriber))
            opener = partial(open_in_memory, self.device)
            with patch("acquisition.gateway.link_opener", lambda *_: opener):
                async with open_gateway(config) as gateway:
                    faults = break_broker(broker, self._chance, self._duration_s, self._every_s)
                    breaker = asyncio.create_task(faults)
                    await race(gateway.run(), self._measure())
                    self.stopped_s = time.time()
            await asyncio.sleep(1)
        _, self.broker_faults = await asyncio.gather(reader, breaker)
        broker.die()
        (emitter,) = gateway._emitters.values()
        self.sent, self.started_s = emitter.sent, self.device.started_s + emitter.epoch_s

    async def _read(self, subscriber: Subscriber) -> None:
        async for message in subscriber:
            self.audit.take(message)

    async def _measure(self) -> None:
        """Tasks and descriptors come and go with the faults, so each period keeps its median."""
        for period in range(1, PERIODS + 1):
            seen = []
            for _ in range(15):
                await asyncio.sleep(self._duration_s / PERIODS / 15)
                seen.append(_usage())
            self.usage.append(Usage(*(sorted(column)[7] for column in zip(*seen, strict=True))))
            waiting = sum(signal.waiting for signal in self.audit.signals.values())
            print(f"{period}/{PERIODS} {self.usage[-1]}, {waiting} blocks wait", file=sys.stderr)


def _usage() -> Usage:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    descriptors = len(list(Path("/proc/self/fd").iterdir()))
    memory_mb = round(pages * os.sysconf("SC_PAGE_SIZE") / 1e6, 1)
    return Usage(memory_mb, len(asyncio.all_tasks()), descriptors)
