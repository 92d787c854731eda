"""What goes wrong, at random."""

import asyncio
import random
from typing import get_args

from benchmarks.soak.broker import Broker
from hil_sim.faults import FRAME_FAULTS, FaultKind

QUIET_S = 200
"""At the end, for the last backfill to finish."""


def device_faults(chance: random.Random, duration_s: float, every_s: float) -> list[dict]:
    faults, at_s = [], 10.0
    while (at_s := at_s + chance.expovariate(1 / every_s)) < duration_s - QUIET_S:
        kind = chance.choice(get_args(FaultKind))
        fault = {"at": at_s, "kind": kind, "duration": _duration_s(chance)}
        if kind in FRAME_FAULTS:
            fault["probability"] = 0.3
        faults.append(fault)
    return faults


def noisy_spells(chance: random.Random, duration_s: float) -> list[dict]:
    """A minute in each half hour, in which the gateway raises the ECG's rate."""
    spells = [{"at": 0, "kind": "white", "snr_db": 30}]
    for start_s in range(0, round(duration_s), 1800):
        at_s = start_s + chance.uniform(10, 900)
        spells.append({"at": at_s, "kind": "white", "snr_db": 5})
        spells.append({"at": at_s + 60, "kind": "white", "snr_db": 30})
    return spells


async def break_broker(
    broker: Broker, chance: random.Random, duration_s: float, every_s: float
) -> int:
    """A third of the faults strike again within seconds, while the last is being made good."""
    now_s = asyncio.get_running_loop().time
    last_s = now_s() + duration_s - QUIET_S
    count = 0
    while True:
        soon = count and chance.random() < 1 / 3
        wait_s = chance.uniform(0, 20) if soon else 10 + chance.expovariate(1 / every_s)
        if now_s() + wait_s > last_s:
            return count
        await asyncio.sleep(wait_s)
        kind = chance.choice(("dies", "silent", "cut"))
        role = chance.choice(("gateway", "subscriber"))
        count += 1
        if kind == "dies":
            broker.die()
            await asyncio.sleep(_duration_s(chance))
            await broker.start()
        elif kind == "silent":
            broker.silenced = role
            await asyncio.sleep(_duration_s(chance))
            broker.silenced = None
        else:
            broker.cut(role)


def _duration_s(chance: random.Random) -> float:
    """From half a second to two minutes."""
    return 0.5 * 240 ** chance.random()
