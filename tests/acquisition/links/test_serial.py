"""The serial link, on a pty of the test's own."""

import asyncio
import os
from contextlib import suppress
from pathlib import Path

import pytest

from acquisition.links.base import LinkError
from acquisition.links.serial import open_serial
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
            link.rest(0.3)
            for byte in b"abc":
                os.write(far, bytes([byte]))
                await asyncio.sleep(0)
                await asyncio.sleep(0)
            await until(lambda: reads)
            link.rest(0.001)  # Nothing comes during this one, which is no unplug.
            await asyncio.sleep(0.01)
            os.write(far, b"d")
            await until(lambda: len(reads) > 1)

    asyncio.run(main())
    assert reads == [b"abc", b"d"]


@pytest.mark.parametrize("rest_s", [None, 0.01])
def test_an_unplug_ends_the_link_and_tells_the_driver(pty, rest_s):
    far, path = pty
    farewells = []

    async def main():
        async with open_serial(path, 115_200) as link:
            link.on_end(lambda: farewells.append("over"))
            await link.listen("", print)
            if rest_s:
                link.rest(rest_s)
            os.close(far)
            await link.until_failed()

    with pytest.raises(LinkError, match="unplugged"):
        asyncio.run(main())
    assert farewells == ["over"]
