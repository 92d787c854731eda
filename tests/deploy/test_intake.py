"""The monitor's way of reading in batches, at real brokers and under TLS."""

import asyncio

import numpy as np
import pytest

from streaming import Alarm, Raw, Subscriber, Wave
from streaming.messages import Note
from streaming.mqtt.publisher import Publisher
from tests.support.brokers import PATIENCE_S, until
from tests.support.deployed import SHIPPED

AT = {"t": 0, "bed": "bed-1", "device": "raw"}
BLOCK = AT | {"signal": "ecg", "rate": 1, "channels": ("II",), "unit": ""}
# From many in a read to one in several reads.
ROWS = [1] * 300 + [100, 5000, 1, 200_000, 1, 100]


@pytest.mark.parametrize("broker", SHIPPED)
def test_all_but_raw_blocks_arrive_whole_a_note_goes_out_and_a_hang_up_shows(
    tmp_path, keys, broker, monkeypatch
):
    monkeypatch.setattr("streaming.mqtt.dispatch.LIVE_S", 600)
    waves, notes, kinds = [], [], set()

    async def main():
        async with SHIPPED[broker](tmp_path, keys) as (processes, (address, *_)):
            subscriber = Subscriber(str(address), max_age_s=None, security=keys.login("operator"))
            subscriber.watches_ward = True
            gateway = Publisher([address], "gateway-1", "run", security=keys.login("gateway-1"))
            async with subscriber, gateway, asyncio.timeout(PATIENCE_S):
                gateway.inbox.route({("bed-1", "raw"): lambda note: not notes.append(note.text)})
                await until(lambda: gateway.answers > 1 and subscriber.connected)
                gateway.publish(Alarm(**AT, name="a", state="active", priority="", category=""))
                for seq, rows in enumerate(ROWS):
                    data = np.full((rows, 1), seq, np.float32)
                    gateway.publish(Raw(**BLOCK, data=data[:1]))
                    gateway.publish(Wave(**BLOCK, data=data))
                async for message in subscriber:
                    kinds.add(message.kind)
                    if isinstance(message, Wave):
                        waves.append((len(message.data), *np.unique(message.data)))
                    if len(waves) == len(ROWS) and "alarm" in kinds:
                        break
                await subscriber.send(Note(**AT, text="stood up"))
                await until(lambda: notes)
                for process in processes:
                    process.kill()
                await until(lambda: subscriber.error and not subscriber.connected)

    asyncio.run(main())
    assert waves == [(rows, seq) for seq, rows in enumerate(ROWS)]
    assert "raw" not in kinds
    assert notes == ["stood up"]
