"""A gateway with its embedded broker, whose disk is full and whose broker freezes."""

import asyncio
import os
import signal
from pathlib import Path

from tests.support.brokers import free_address, listening, until
from tests.support.ward import children, device, running


def folder_of(broker):
    return Path(Path(f"/proc/{broker}/cmdline").read_text().split("\0")[2]).parent


def test_alarms_arrive_without_a_disk_and_a_frozen_broker_is_replaced_by_an_empty_one(tmp_path):
    address = free_address()
    config = f'gateway.data_dir = "/dev/full/data"\nmqtt.listen = "{address}"\n'

    async def main():
        async with (
            running(tmp_path / "ward.toml", config + device("patch", 'port = "none"')) as gateway,
            listening(address) as log,
        ):
            await until(lambda: log.of("alarm", name="disk", state="active"))
            (broker,) = children(gateway)
            folder = folder_of(broker)
            assert folder.parent == Path("/dev/shm")
            consumers = set(folder.glob("store/jetstream/*/streams/*/obs/*"))
            assert consumers
            os.kill(broker, signal.SIGSTOP)
            await until(lambda: children(gateway) not in ([], [broker]))
            log.clear()
            await until(lambda: log.of("alarm", name="disk", state="active"))
            assert not any(consumer.exists() for consumer in consumers)
        assert not folder.exists()

    asyncio.run(main())
