"""The soak benchmark's accounts, over a short time of one cheap signal and many faults."""

from benchmarks.soak.__main__ import delivery
from benchmarks.soak.run import Soak


def test_each_sample_is_delivered_or_in_a_gap():
    soak = Soak(duration_s=600, every_s=25, signals=["accel"], seed=1)
    soak.run()
    assert [row for row, passed in delivery(soak) if not passed] == []
    assert soak.audit.backfilled > 10
    signal = soak.audit.signals["accel"]
    signal.gaps.pop()
    assert signal.unexplained()
