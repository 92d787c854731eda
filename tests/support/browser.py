"""The monitor as a real process, and its page in real Chromium."""

from asyncio.subprocess import PIPE
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright

from streaming.children import start_child, stop_child
from tests.support.brokers import PATIENCE_S
from tests.support.commands import BIN
from tests.support.programs import require

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@asynccontextmanager
async def monitor(broker, *arguments, port=0, **options):
    """Yields the process and its page's address."""
    arguments = ("--broker", str(broker), "--http-port", str(port), *arguments)
    process = await start_child(BIN / "vitalgate", "monitor", *arguments, stdout=PIPE, **options)
    try:
        yield process, (await process.stdout.readline()).split()[-1].decode()
    finally:
        await stop_child(process)


@asynccontextmanager
async def chromium(width=1280, height=800):
    """Yields a page. A script's error or a breach of the content policy fails the test."""
    faults = []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=require("chromium"), args=OFFLINE
        )
        page = await browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        try:
            yield page
        finally:
            await browser.close()
            assert not faults
