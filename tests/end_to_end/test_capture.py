"""`vitalgate capture` and `vitalgate replay`, as a user runs them."""

import asyncio
import json
import signal

import numpy as np
import pytest

from acquisition.cli.capturing import capture_device
from acquisition.config import load_config
from streaming.children import start_child, stop_child
from streaming.errors import InputError
from tests.support.brokers import until
from tests.support.commands import BIN, vitalgate
from tests.support.ward import device, simulator

BOARD = device("chest", 'port = "board"\nsignals = { ecg = [1] }', "cyton")


def test_a_fault_is_captured_until_ctrl_c_and_replayed_without_the_device(tmp_path):
    scenario = """
        [[device]]
        model = "cyton"
        port = "board"
        ecg = { source = "ramp" }
        faults = [{ kind = "drop", at = 0.5, count = 2 }]
    """
    config, file = tmp_path / "gateway.toml", tmp_path / "fault.capture"
    config.write_text(BOARD + device("other", 'port = "other"'))

    async def main():
        async with simulator(tmp_path, scenario):
            arguments = "capture", config, "--device", "chest", "--output", file
            process = await start_child(BIN / "vitalgate", *arguments)
            try:
                await until(lambda: file.exists() and file.stat().st_size > 25_000)
                process.send_signal(signal.SIGINT)
                assert await process.wait() == 0
            finally:
                await stop_child(process)

    asyncio.run(main())
    result = vitalgate("replay", file, "--raw")

    assert result.returncode == 0
    assert file.stat().st_mode & 0o077 == 0
    messages = [json.loads(line) for line in result.stdout.splitlines()]
    ecg = [message for message in messages if message.get("signal") == "ecg"]
    assert [message["samples"] for message in ecg if message.get("name") == "gap"] == [2]
    steps = np.diff(np.concatenate([m["data"] for m in ecg if m["kind"] == "raw"])[:, 0])
    assert sorted(np.round(steps / 0.01))[-300:] == [1] * 299 + [3]


@pytest.mark.parametrize(
    ("name", "output", "message"),
    [
        (None, "new", "choose one device with --device: bed-1/chest, bed-1/other"),
        ("chest", "gateway.toml", "File exists; choose another --output"),
        ("chest", "absent/new", "No such file"),
    ],
)
def test_a_capture_that_cannot_begin_says_why(name, output, message, tmp_path):
    path = tmp_path / "gateway.toml"
    path.write_text(text := BOARD + device("other", 'port = "other"'))
    with pytest.raises(InputError, match=message):
        asyncio.run(capture_device(load_config(path), name, tmp_path / output, 0))
    assert path.read_text() == text
