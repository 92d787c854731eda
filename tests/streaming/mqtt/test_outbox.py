import asyncio
import math

from streaming.mqtt.outbox import Outbox, Parcel
from streaming.tasks import race
from tests.support import virtual_time


def parcel(number, size=1):
    return Parcel(str(number), bytes(size), 0, False, asyncio.get_running_loop().time())


def test_the_oldest_give_way_and_are_counted():
    async def main():
        outbox = Outbox(max_parcels=5, max_bytes=100, max_age_s=math.inf)
        for number in range(1, 11):
            outbox.put(parcel(number))
        assert ((await outbox.peek()).topic, outbox.dropped) == ("6", 5)
        outbox.put(parcel(11, size=99))
        assert ((await outbox.peek()).topic, outbox.dropped) == ("10", 9)

    virtual_time.run(main())


def test_a_broker_at_nine_tenths_of_real_time_gets_nothing_stale():
    ages_s = []

    async def main():
        now_s = asyncio.get_running_loop().time
        outbox = Outbox(max_parcels=10_000, max_bytes=1 << 20, max_age_s=2)

        async def produce():
            for number in range(5000):
                outbox.put(parcel(number))
                await asyncio.sleep(0.04)

        async def consume():
            while True:
                next_parcel = await outbox.peek()
                ages_s.append(now_s() - next_parcel.queued_s)
                await asyncio.sleep(0.04 / 0.9)
                outbox.sent(next_parcel)

        await race(produce(), consume())
        assert len(outbox) <= 51
        assert outbox.lag_s(now_s()) > 1.9
        assert abs(len(ages_s) + len(outbox) + outbox.dropped - 5000) <= 1

    virtual_time.run(main())
    assert max(ages_s) <= 2
