"""The soak benchmark's accounts, over a short time of one cheap signal and many faults."""

import asyncio

from benchmarks.soak.__main__ import delivery
from benchmarks.soak.run import Soak
from benchmarks.soak.ward.run import WardSoak


def test_each_sample_is_delivered_or_in_a_gap():
    soak = Soak(duration_s=600, every_s=25, signals=["accel"], seed=1)
    soak.run()
    assert [row for row, passed in delivery(soak) if not passed] == []
    assert soak.audit.backfilled > 10
    signal = soak.audit.signals["accel"]
    signal.gaps.pop()
    assert signal.unexplained()


def test_the_page_shows_the_truth_or_a_fault_while_faults_overlap():
    soak = WardSoak(duration_s=600, every_s=10, seed=1)
    soak.run()
    assert soak.judge.breaches + soak.errors == []
    assert len(soak.faults) > 8
    assert soak.judge.tiles["calm"] > 100


def test_the_wards_judge_notices_a_monitor_that_misses_alarms(monkeypatch):
    monkeypatch.setattr("streaming.monitor.ward.Ward._take_alarm", lambda *_: None)
    soak = WardSoak(duration_s=200, every_s=1000, seed=1)
    soak.run()
    assert "calm and wrong: an alarm is hidden" in soak.judge.breaches[0]
    assert "heart_rate_high is active" in soak.judge.breaches[0]


def test_a_gateway_that_is_stopped_while_it_waits_for_the_broker_never_connects(monkeypatch):
    async def stop_early(soak):
        box = soak._boxes[0]
        box.is_cut = True
        await soak._restart(box, 1.0)
        await asyncio.sleep(1.0)
        await soak._restart(box, 1.0)
        box.is_cut = False
        await asyncio.sleep(20)
        assert sum(client.machine is box for client in soak._broker.clients) == 1

    monkeypatch.setattr(WardSoak, "_break", stop_early)
    soak = WardSoak(duration_s=60, every_s=1000, seed=1)
    soak.run()
    assert soak.errors == []
