"""`vitalgate watch`: an ordinary subscriber that draws in the terminal."""

import asyncio
import logging
import time
from collections.abc import Sequence

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from acquisition.cli.board import Board
from streaming.mqtt.security import Security
from streaming.mqtt.subscriber import Subscriber
from streaming.tasks import race

REDRAW_S = 0.2
REPRINT_S = 1.0


async def show_live(
    brokers: Sequence[str],
    bed: str | None,
    duration_s: float,
    security: Security | None = None,
    monitor_url: str | None = None,
) -> None:
    board = Board()
    console = Console(highlight=False)

    def picture() -> RenderableType:
        where = " or ".join(brokers)
        why = subscriber.error or where
        heading = f"Live from {where}" if subscriber.connected else f"No connection to {why}"
        if monitor_url and console.is_terminal:
            heading += f"; the monitor is at {monitor_url}"
        return Group(Text(f"{time.strftime('%X')}  {heading}"), board.render(time.time()))

    async def collect() -> None:
        async for message in subscriber:
            board.take(message)

    async def redraw() -> None:
        # The picture says all that the log would, and log lines would tear it.
        logging.disable(logging.WARNING)
        with Live(console=console, auto_refresh=False) as live:
            while True:
                live.update(picture(), refresh=True)
                await asyncio.sleep(REDRAW_S)

    async def reprint() -> None:
        while True:
            await asyncio.sleep(REPRINT_S)
            console.print(picture(), "")

    async with Subscriber(brokers, bed=bed, security=security) as subscriber:
        await race(
            collect(),
            redraw() if console.is_terminal else reprint(),
            asyncio.sleep(duration_s),
        )
