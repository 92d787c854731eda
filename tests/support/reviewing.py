"""`vitalgate review` as a real process, and waiting for its page."""

from asyncio.subprocess import PIPE
from contextlib import asynccontextmanager

from streaming.children import start_child, stop_child
from tests.support.commands import BIN


@asynccontextmanager
async def review(source, index_dir, *arguments, **options):
    """Yields the process and its page's address."""
    arguments = (source, "--index-dir", index_dir, "--http-port", "0", *arguments)
    process = await start_child(BIN / "vitalgate", "review", *arguments, stdout=PIPE, **options)
    try:
        yield process, (await process.stdout.readline()).split()[-1].decode()
    finally:
        await stop_child(process)


async def settled(page, **options):
    """Until all that the page has asked for is drawn."""
    await page.wait_for_selector("body[aria-busy=false]", **options)
