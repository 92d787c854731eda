"""A loopback link to a broker that can go silent without closing."""

import asyncio
from contextlib import asynccontextmanager, suppress
from types import SimpleNamespace

from tests.support.brokers import free_address


@asynccontextmanager
async def proxy(broker):
    """While its `silent` is set, connections swallow what they get, and do so for ever after."""
    link = SimpleNamespace(address=free_address(), silent=False, connections=0)
    writers = []

    async def pump(reader, writer):
        broken = False
        with suppress(OSError):
            while data := await reader.read(65536):
                if not (broken := broken or link.silent):
                    writer.write(data)
        if not broken:
            writer.close()

    async def connect(reader, writer):
        link.connections += 1
        far_reader, far_writer = await asyncio.open_connection(broker.host, broker.port)
        writers.extend((writer, far_writer))
        with suppress(asyncio.CancelledError):
            await asyncio.gather(pump(reader, far_writer), pump(far_reader, writer))

    async with await asyncio.start_server(connect, link.address.host, link.address.port):
        try:
            yield link
        finally:
            for writer in writers:
                writer.close()
