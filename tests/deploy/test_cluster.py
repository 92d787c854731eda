"""Three NATS nodes, with a gateway and a subscriber at each, and one node killed."""

import asyncio
import json
import re
from contextlib import AsyncExitStack

import numpy as np

from streaming import decode
from streaming.journal.files import list_files, read_batches
from tests.support.brokers import listening, until
from tests.support.deployed import as_toml, shipped_nats
from tests.support.log import Log
from tests.support.ward import running, simulator

BEDS = {"gateway-1": "bed-1", "gateway-2": "bed-3", "gateway-3": "bed-4"}
# A lead comes and goes, so there are alarms and events all the time.
FAULTS = ", ".join(
    f'{{ at = {at}, kind = "lead_off", signal = "ppg", duration = 1 }}' for at in range(1, 290, 2)
)
SIGNALS = f'ecg.source = "ramp"\nppg.source = "ramp"\nfaults = [{FAULTS}]\n'


def config(name, brokers, keys):
    return (
        f'[gateway]\nid = "{name}"\nblock_ms = 200\n'
        f"[mqtt]\nraw = true\nbrokers = {json.dumps(brokers)}\n{as_toml(keys.login(name))}"
        f'[[device]]\nid = "patch"\nbed = "{BEDS[name]}"\ndriver = "native"\nport = "{name}"\n'
    )


def names(messages):
    kept = (m for m in messages if m.kind in ("raw", "backfill", "event", "alarm"))
    return [(m.topic.replace("/backfill/", "/raw/"), m.seq) for m in kept]


def recorded(folder):
    files = (path for name in BEDS for _, path in list_files(folder / "data" / name))
    return Log(decode(p) for path in files for b in read_batches(path) for p in b.payloads())


def leader(folder, nodes):
    """The node whose loss hurts most: every QoS 1 message goes through it."""
    text = (folder / "broker.log").read_text()
    pid = re.findall(r"\[(\d+)\].* new stream leader for '\$G > \$MQTT_msgs'", text)[-1]
    return next(node for node in nodes if node.pid == int(pid))


def test_killing_a_node_loses_no_alarm_and_after_backfill_no_sample(tmp_path, keys):
    scenario = "".join(f'[[device]]\nport = "{name}"\n{SIGNALS}' for name in BEDS)

    async def main():
        async with AsyncExitStack() as stack:
            enter = stack.enter_async_context
            await enter(simulator(tmp_path, scenario))
            nodes, addresses = await enter(shipped_nats(tmp_path, keys))
            orders = [[str(a) for a in addresses[n:] + addresses[:n]] for n in range(3)]
            options = {"backfill": True, "security": keys.login("recorder")}
            logs = [await enter(listening(order, **options)) for order in orders]
            for name, order in zip(BEDS, orders, strict=True):
                await enter(running(tmp_path / f"{name}.toml", config(name, order, keys)))

            def all_get_alarms():
                counts = {bed: len(logs[0].of("alarm", bed=bed, name="lead_off")) for bed in beds}
                return lambda: all(
                    len(log.of("alarm", bed=bed, name="lead_off")) > count + 3
                    for log in logs
                    for bed, count in counts.items()
                )

            beds = BEDS.values()
            await until(all_get_alarms(), every_s=0.5)
            leader(tmp_path, nodes).kill()
            await until(all_get_alarms(), every_s=0.5)
            # A subscriber at another node may have missed nothing, and then sees no backfill.
            await until(lambda: any(log.of("backfill") for log in logs), every_s=0.5)
            sent = recorded(tmp_path)
            await until(lambda: all(set(names(sent)) <= set(names(log)) for log in logs), 0.5)
        return sent, logs

    sent, logs = asyncio.run(main())
    for log in logs:
        assert len(names(log)) == len(set(names(log)))
        for bed in BEDS.values():
            blocks = [
                *log.of("raw", bed=bed, signal="ecg"),
                *log.of("backfill", bed=bed, signal="ecg"),
            ]
            count = len(sent.of("raw", bed=bed, signal="ecg"))
            ramp = Log(sorted(blocks, key=lambda block: block.seq)[:count]).data[:, 0]
            assert set(np.diff(np.rint(ramp * 100)) % 1000) == {1}
