"""Real processes lose their broker, their link and their lives, and no data."""

import asyncio
import random
from contextlib import AsyncExitStack
from itertools import groupby

import numpy as np
import pytest

from streaming import decode
from streaming.journal.files import list_files, read_batches
from tests.support.brokers import BROKERS, free_address, listening, mosquitto, until
from tests.support.log import Log
from tests.support.proxy import proxy
from tests.support.ward import device, gateway, simulator

# The lead of the second signal comes and goes, so there are alarms and events all the time.
FAULTS = ", ".join(
    f'{{ at = {at}, kind = "lead_off", signal = "ppg", duration = 1.5 }}' for at in range(2, 290, 3)
)
SCENARIO = f"""
[[device]]
port = "patch"
ecg = {{ source = "ramp" }}
ppg = {{ source = "ramp" }}
faults = [{FAULTS}]
"""
PATCH = device("patch", 'port = "patch"')
KEPT = ("raw", "backfill", "event", "alarm")


def journal(folder):
    files = list_files(folder / "data" / "ward")
    return Log(decode(p) for _, path in files for b in read_batches(path) for p in b.payloads())


def keys(log):
    return [(m.topic.replace("/backfill/", "/raw/"), m.run, m.seq) for m in log if m.kind in KEPT]


async def all_arrive(folder, log):
    """Wait until the log has all that is recorded by now, and check that it has it once."""
    recorded = set(keys(journal(folder)))
    await until(lambda: recorded <= set(keys(log)), every_s=0.5)
    assert len(keys(log)) == len(set(keys(log)))
    blocks = [m for m in log if m.kind in ("raw", "backfill") and m.signal == "ecg"]
    blocks = [m for m in blocks if keys([m])[0] in recorded]
    for _, run in groupby(sorted(blocks, key=lambda m: m.t), lambda m: m.run):
        steps = np.diff(np.rint(Log(run).data[:, 0] * 100)) % 1000
        assert set(steps) == {1}


def streamed_s(log):
    return sum(len(block.data) / block.rate for block in log.of("raw", signal="ecg"))


@pytest.mark.parametrize("broker", BROKERS)
def test_a_broker_that_dies_costs_no_sample_and_no_alarm(tmp_path, broker):
    async def main():
        address = free_address()
        async with simulator(tmp_path, SCENARIO), AsyncExitStack() as stack:
            async with mosquitto(address) as first:
                log = await stack.enter_async_context(listening(address, backfill=True))
                await stack.enter_async_context(gateway(tmp_path, address, PATCH))
                await until(lambda: streamed_s(log) > 2)
                assert not log.of("backfill")
                first.kill()
            await until(lambda: streamed_s(journal(tmp_path)) > streamed_s(log) + 6, every_s=0.5)
            async with BROKERS[broker](address):
                await all_arrive(tmp_path, log)
        assert log.of("backfill", signal="ecg")

    asyncio.run(main())


def test_a_link_that_swallows_20_s_and_a_kill_in_mid_backfill_cost_nothing(tmp_path):
    slowly = "backfill_per_s = 200\n" + PATCH

    async def main():
        address = free_address()
        async with (
            mosquitto(address),
            proxy(address) as link,
            simulator(tmp_path, SCENARIO),
            listening(address, backfill=True) as log,
        ):
            async with gateway(tmp_path, link.address, slowly) as process:
                await until(lambda: streamed_s(log) > 2)
                link.silent = True
                await until(lambda: link.connections > 1)
                # The journal is the clock here: it holds what the device sent meanwhile.
                assert streamed_s(journal(tmp_path)) < streamed_s(log) + 10
                await until(lambda: streamed_s(journal(tmp_path)) > streamed_s(log) + 20, 0.5)
                link.silent, before = False, len(log)
                await until(lambda: len(log.of("backfill")) > 100)
                process.kill()
                kinds = [message.kind for message in log[before:]]
                assert kinds.index("wave") < kinds.index("backfill")
                assert log.of("gateway")[-1].online
                assert not set(keys(journal(tmp_path))) <= set(keys(log))
            async with gateway(tmp_path, link.address, PATCH):
                await all_arrive(tmp_path, log)

    asyncio.run(main())


def test_a_subscriber_that_was_cut_off_asks_for_what_it_missed(tmp_path):
    async def main():
        address = free_address()
        async with (
            mosquitto(address),
            proxy(address) as link,
            simulator(tmp_path, SCENARIO),
            listening(link.address, backfill=True) as log,
            gateway(tmp_path, address, PATCH),
        ):
            await until(lambda: streamed_s(log) > 2)
            link.silent = True
            await until(lambda: link.connections > 1)
            link.silent = False
            await all_arrive(tmp_path, log)
        assert log.of("event", replayed=True)

    asyncio.run(main())


def test_each_of_20_kills_loses_at_most_a_second(tmp_path):
    async def main():
        address, moments = free_address(), random.Random(1)
        async with mosquitto(address), simulator(tmp_path, SCENARIO), listening(address) as log:
            for _ in range(20):
                async with gateway(tmp_path, address, PATCH) as process:
                    count = len(log.of("raw")) + moments.randrange(10, 100)
                    await until(lambda: len(log.of("raw")) > count)  # noqa: B023
                    process.kill()
                    await process.wait()
        return log

    seen, recorded = asyncio.run(main()), journal(tmp_path)
    runs = {block.run for block in seen.of("raw")}
    assert len(runs) == 20
    for run in runs:
        assert streamed_s(seen.of("raw", run=run)) - streamed_s(recorded.of("raw", run=run)) <= 1


def test_a_failing_disk_raises_an_alarm_and_the_stream_goes_on(tmp_path):
    async def main():
        address = free_address()
        (tmp_path / "data").touch()
        async with (
            mosquitto(address),
            simulator(tmp_path, SCENARIO),
            listening(address) as log,
            gateway(tmp_path, address, PATCH),
        ):
            await until(lambda: streamed_s(log) > 1)
            assert log.states("disk") == ["clear", "active"]
            (tmp_path / "data").unlink()
            await until(lambda: len(log.states("disk")) == 3)
        assert set(keys(log.of("raw"))) <= set(keys(journal(tmp_path)))

    asyncio.run(main())
