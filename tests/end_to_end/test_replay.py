import asyncio

import pytest

from benchmarks.replay import replay
from tests.support.brokers import BROKERS


@pytest.mark.parametrize("broker", BROKERS)
def test_a_real_ecg_reaches_a_subscriber_over_serial_and_ble(data, tmp_path, broker):
    results = asyncio.run(replay(data / "mitdb/101", broker, tmp_path, duration_s=15))
    assert set(results) == {"serial", "ble"}
    for result in results.values():
        assert result.worst_error_uv < 1
        assert result.gaps == 0
        assert result.worst_step_ms < 1
        assert result.f1 >= 0.995
