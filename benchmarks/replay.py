"""Replay MIT-BIH record 101 in real time, over serial and BLE and through both brokers.

Run as `python -m benchmarks.replay [SECONDS]`. The whole record takes half an hour.
"""

import asyncio
import sys
import tempfile
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from benchmarks.scoring import match_beats, reference_beats
from benchmarks.table import data_folder
from streaming import Raw
from tests.support.brokers import free_address, listening, mosquitto
from tests.support.log import Log
from tests.support.ward import device, gateway, simulator

LINKS = {"serial": 'port = "patch"', "ble": 'address = "C0:00:00:00:00:01"'}


@dataclass(frozen=True)
class Result:
    samples: int
    worst_error_uv: float
    """Against the file, sample by sample, so that one lost or repeated shows."""
    gaps: int
    worst_step_ms: float
    f1: float


async def replay(record: Path, broker: str, folder: Path, duration_s: float) -> dict[str, Result]:
    address = free_address()
    embedded = broker == "embedded"
    devices = "".join(device(name, place) for name, place in LINKS.items())
    scenario = "".join(
        f'[[device]]\n{place}\n[device.ecg]\nsource = "{record}.hea"\n' for place in LINKS.values()
    )
    # The simulator comes last, so that the subscriber is there for the first sample.
    async with (
        nullcontext() if embedded else mosquitto(address),
        gateway(folder, address, devices, embedded),
        listening(address) as log,
        simulator(folder, scenario),
        asyncio.timeout(duration_s + 90),
    ):
        while min(_streamed_s(log, name) for name in LINKS) < duration_s + 2:  # noqa: ASYNC110
            await asyncio.sleep(max(duration_s / 30, 0.5))
    return {name: _score(_from(log, name), record, duration_s) for name in LINKS}


def _from(log: Log, name: str) -> Log:
    return Log(message for message in log if getattr(message, "device", None) == name)


def _streamed_s(log: Log, name: str) -> float:
    return sum(len(m.data) / m.rate for m in log if isinstance(m, Raw) and m.device == name)


def _score(log: Log, record: Path, duration_s: float) -> Result:
    source = wfdb.rdrecord(record)
    truth = source.p_signal[: round(duration_s * source.fs)]
    raw = log.of("raw")
    reference_s = reference_beats(record)
    beats_s = log.of("beat", source="ecg").t - raw[0].t
    score = match_beats(reference_s[reference_s < duration_s], beats_s[beats_s < duration_s])
    return Result(
        samples=len(truth),
        worst_error_uv=1000 * float(np.abs(raw.data[: len(truth)] - truth).max()),
        gaps=len(log.gaps),
        worst_step_ms=1000 * float(np.abs(raw.steps_s).max()),
        f1=score.f1,
    )


async def main() -> None:
    record = data_folder().absolute() / "mitdb/101"
    duration_s = float(sys.argv[1]) if sys.argv[1:] else wfdb.rdheader(record).sig_len / 360

    async def report(broker: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for link, result in (await replay(record, broker, Path(folder), duration_s)).items():
                print(broker, link, result)

    await asyncio.gather(report("embedded"), report("mosquitto"))


if __name__ == "__main__":
    asyncio.run(main())
