"""The serial boards' models on real ptys, read by the gateway and by BrainFlow."""

import asyncio
import json
import sys
from asyncio.subprocess import PIPE

import numpy as np
import pytest

from streaming.children import start_child, stop_child
from streaming.mqtt.embedded import embedded_broker
from tests.support.brokers import free_address, listening, until
from tests.support.ward import device, gateway, simulator

READ_WITH_BRAINFLOW = """
import json, sys, time
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams

params = BrainFlowInputParams()
params.serial_port = sys.argv[1]
board = BoardShim(BoardIds.CYTON_BOARD, params)
board.prepare_session()
board.start_stream()
while board.get_board_data_count() < 300:
    time.sleep(0.05)
rows = board.get_board_data(300).T.tolist()
board.release_session()
print(json.dumps(rows))
"""


def board(model, ecg):
    return f'[[device]]\nmodel = "{model}"\nport = "{model}"\necg = {{ {ecg} }}\n'


def test_brainflow_reads_the_simulated_cyton(tmp_path):
    async def main():
        async with simulator(tmp_path, board("cyton", 'source = "ramp", channels = [1, 2]')):
            command = sys.executable, "-c", READ_WITH_BRAINFLOW, tmp_path / "cyton"
            reader = await start_child(*command, stdout=PIPE)
            try:
                return np.array(json.loads(await reader.stdout.read()))
            finally:
                await stop_child(reader)

    rows = asyncio.run(main())

    numbers = np.arange(300)
    assert rows[:, 0].tolist() == (numbers % 256).tolist()
    assert rows[:, 1:9] == pytest.approx(np.outer(numbers * 10, [1, 1] + [0] * 6), abs=0.012)
    assert rows[:, 9:12] == pytest.approx(np.tile([0.01, -1, 0.02], (300, 1)))


def test_the_gateway_reads_all_three_boards_at_once(tmp_path):
    rates_hz = {"cyton": 250, "bitalino": 1000, "healthypi": 125}
    scenario = "".join(board(model, 'source = "synthetic"') for model in rates_hz)
    signals = {"cyton": "signals = { ecg = [1, 2] }", "bitalino": "signals = { ecg = [1] }"}
    devices = "".join(device(m, f'port = "{m}"\n{signals.get(m, "")}', m) for m in rates_hz)

    def heart_rates(log, model):
        return [bpm for bpm in log.of("vital", name="heart_rate", device=model).values if bpm]

    async def main():
        address = free_address()
        async with (
            embedded_broker(address),
            listening(address) as log,
            simulator(tmp_path, scenario),
            gateway(tmp_path, address, devices),
        ):
            await until(lambda: all(heart_rates(log, model) for model in rates_hz))
            return type(log)(log)

    log = asyncio.run(main())

    for model, rate_hz in rates_hz.items():
        assert heart_rates(log, model)[0] == pytest.approx(72, abs=8)
        assert log.of("raw", device=model, signal="ecg")[-1].rate == pytest.approx(rate_hz, 0.02)
        assert log.of("status", device=model)[-1].counters["bad_frames"] == 0
