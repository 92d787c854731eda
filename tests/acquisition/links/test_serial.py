"""The serial link, on a pty of the test's own."""

import asyncio
import os
import select
import tty
from contextlib import suppress
from pathlib import Path

import pytest

from acquisition.links.base import LinkError
from acquisition.links.serial import open_serial
from acquisition.links.tty import Reader
from tests.support.brokers import until


@pytest.fixture
def pty():
    far, near = os.openpty()
    yield far, Path(os.ttyname(near))
    os.close(near)
    with suppress(OSError):
        os.close(far)


def test_bytes_gather_during_a_rest_and_flow_after_it(pty):
    far, path = pty
    reads = []

    async def main():
        async with open_serial(path, 115_200) as link:
            await link.listen("", reads.append)
            link.rest(0.3, 1)
            for byte in b"abc":
                os.write(far, bytes([byte]))
                await asyncio.sleep(0)
                await asyncio.sleep(0)
            await until(lambda: reads)
            link.rest(0.001, 1)  # Nothing comes during this one, which is no unplug.
            await asyncio.sleep(0.01)
            os.write(far, b"d")
            await until(lambda: len(reads) > 1)

    asyncio.run(main())
    assert reads == [b"abc", b"d"]


def test_bytes_that_fall_short_of_those_wanted_still_come(pty):
    far, path = pty
    reads = []

    async def main():
        async with open_serial(path, 115_200) as link:
            await link.listen("", reads.append)
            link.rest(0.001, 100)
            os.write(far, b"abc")
            await until(lambda: reads)

    asyncio.run(main())
    assert reads == [b"abc"]


def test_the_bytes_of_a_rest_wait_for_the_last_one_wanted_or_an_unplug(pty):
    far, path = pty
    reads, near = [], os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
    tty.setraw(near)
    reader = Reader(near, reads.append, lambda: reads.append("unplugged"))

    def send(data):
        os.write(far, data)
        assert select.select([near], [], [], 10)[0]
        reader.wake()

    reader.rest(60, 4)
    send(b"ab")
    send(b"c")
    assert not reads
    send(b"d")
    send(b"e")
    reader.rest(60, 4)
    send(b"f")
    os.close(far)
    reader.wake()
    os.close(near)

    assert reads == [b"abcd", b"e", b"f", "unplugged"]


@pytest.mark.parametrize("rest_s", [None, 0.01])
def test_an_unplug_ends_the_link_and_tells_the_driver(pty, rest_s):
    far, path = pty
    farewells = []

    async def main():
        async with open_serial(path, 115_200) as link:
            link.on_end(lambda: farewells.append("over"))
            await link.listen("", print)
            if rest_s:
                link.rest(rest_s, 9)
            os.close(far)
            await link.until_failed()

    with pytest.raises(LinkError, match="unplugged"):
        asyncio.run(main())
    assert farewells == ["over"]
