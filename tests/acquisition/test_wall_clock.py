import asyncio

import pytest

from acquisition.emitter import Emitter
from acquisition.wall_clock import WallClock
from streaming.tasks import race
from tests.support import virtual_time


def test_a_step_of_the_wall_clock_is_one_event_and_later_times_follow_it():
    sent = []
    out = Emitter("bed", "patch", "run", sent.append)

    async def main():
        now_s = asyncio.get_running_loop().time
        start_s = now_s()

        def wall_s():
            elapsed_s = now_s() - start_s
            return 1.7e9 + elapsed_s - 3600 * (elapsed_s > 5)

        await race(WallClock(wall_s).follow(lambda: [out]), asyncio.sleep(10))
        out.event(now_s(), "later")

    virtual_time.run(main())
    step, later = sent
    assert (step.name, step.details) == ("clock_step", {"step_s": -3600})
    assert later.t == pytest.approx(1.7e9 + 10 - 3600, abs=1e-3)
