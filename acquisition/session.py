"""Keeps one device streaming into its pipeline."""

import asyncio
import logging
import math
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, suppress

from acquisition.drivers.base import Driver, RateError
from acquisition.frames import Frame, Measurement, Samples
from acquisition.health import Health
from acquisition.links.base import AbsentError, Link, LinkError
from acquisition.pipeline.device import Pipeline
from streaming.errors import InputError
from streaming.messages import Command
from streaming.tasks import Backoff, pause, race
from streaming.text import printable

TICK_S = 0.5
STOP_S = 1.5
OCCASIONAL_TRIES = 3
"""An occasional device can switch off while we connect, so it is down only after so many."""

OpenLink = Callable[[], AbstractAsyncContextManager[Link]]
MakeDriver = Callable[[Link, Callable[[Frame], None]], Driver]

log = logging.getLogger(__name__)


class Session:
    """Connects, watches, backs off and reconnects, the same for every driver."""

    def __init__(
        self,
        open_link: OpenLink,
        make_driver: MakeDriver,
        pipeline: Pipeline,
        gateway: str,
        occasional: bool = False,
    ) -> None:
        self.pipeline = pipeline
        self.driver: Driver | None = None
        """That of the latest connection."""
        self._open_link = open_link
        self._make_driver = make_driver
        self._now_s = asyncio.get_running_loop().time
        self._health = Health(pipeline, gateway, self._now_s())
        self._backoff = Backoff()
        self._occasional = occasional
        self._failures = 0
        self._has_streamed = False
        self._patient_from_s = math.inf  # The watchdog counts from the end of the last command.
        self._wished = asyncio.Event()
        pipeline.rates.on_request = self._wished.set

    async def run(self, delay_s: float = 0.0) -> None:
        """Connect after `delay_s`. When cancelled, stop the device and send out what is held."""
        if self._occasional:
            self._set_link("idle")
        try:
            await race(self._keep_time(), self._keep_connected(delay_s))
        finally:
            self.pipeline.close()
            self._set_link("stopped")

    def command(self, command: Command) -> bool:
        return self.pipeline.alarms.command(command, self._now_s())

    async def _keep_time(self) -> None:
        while True:
            try:
                self.pipeline.tick(self._now_s())
                self._health.tick(self._now_s())
            except Exception as error:
                self._report_fault(error)
            await pause(TICK_S)

    async def _keep_connected(self, delay_s: float) -> None:
        await asyncio.sleep(delay_s)
        while True:
            try:
                async with self._open_link() as link:
                    await self._converse(link)
            except (LinkError, InputError) as error:
                self._note_failure(error)
            except Exception as error:
                self._report_fault(error)
            await self._backoff.wait()

    def _note_failure(self, error: Exception) -> None:
        self._failures = 0 if isinstance(error, AbsentError) else self._failures + 1
        if self._occasional and self._failures < OCCASIONAL_TRIES:
            self._set_link("idle")
        else:
            self._set_link("down", printable(str(error)))

    async def _converse(self, link: Link) -> None:
        driver = self.driver = self._make_driver(link, self._take)
        try:
            await race(link.until_failed(), self._drive(link, driver))
        except asyncio.CancelledError:
            with suppress(LinkError, TimeoutError):
                async with asyncio.timeout(STOP_S):
                    await race(link.until_failed(), driver.stop())
            raise

    async def _drive(self, link: Link, driver: Driver) -> None:
        await driver.start()
        self._failures = 0
        self._patient_from_s = self._now_s()
        await race(self._watch(link, driver), self._change_rates(link, driver))

    async def _watch(self, link: Link, driver: Driver) -> None:
        counters = self.pipeline.counters
        bad_frames, link_bytes = counters["bad_frames"], counters["link_bytes"]
        started_s = self._now_s()
        streaming = False
        while True:
            asleep_s = self._now_s()
            await pause(TICK_S)
            if self._now_s() - asleep_s > driver.watchdog_s / 2:
                # It is we who were held up, and what the device sent is still to be read.
                self._patient_from_s = max(self._patient_from_s, self._now_s())
            counters["bad_frames"] = bad_frames + driver.bad_frames
            counters["link_bytes"] = link_bytes + link.received_bytes
            since_s = max(self._now_s() - driver.watchdog_s, started_s)
            silent = self._health.silent_signals(since_s)
            if silent and self._now_s() - driver.watchdog_s > self._patient_from_s:
                raise LinkError(f"no {' or '.join(silent)} for {driver.watchdog_s:g} s")
            if not silent and not streaming:
                counters["reconnects"] += self._has_streamed and not self._occasional
                streaming = self._has_streamed = True
                self._backoff.reset()
                self._set_link("idle" if self._occasional else "streaming")

    async def _change_rates(self, link: Link, driver: Driver) -> None:
        """Pass the pipeline's wishes on to the device, one at a time."""
        while True:
            await self._wished.wait()
            self._wished.clear()
            for signal, rate_hz in self.pipeline.rates.take_requests().items():
                link.note_rate_request(signal, rate_hz)
                self._patient_from_s = math.inf
                try:
                    await driver.set_rate(signal, rate_hz)
                except RateError as error:
                    device = self.pipeline.out.place
                    log.warning("%s: %s stays off %g Hz: %s", device, signal, rate_hz, error)
                self._patient_from_s = self._now_s()

    def _take(self, frame: Frame) -> None:
        now_s = self._now_s()
        self.pipeline.push(frame, now_s)
        if isinstance(frame, Samples):
            self._health.heard_s[frame.signal] = now_s
        elif isinstance(frame, Measurement):
            self._health.heard_s[frame.name] = now_s

    def _set_link(self, link: str, error: str | None = None) -> bool:
        news = self._health.set_link(link, error, self._now_s())
        if news and error:
            log.warning("%s: %s; retrying", self.pipeline.out.place, error)
        elif news:
            log.info("%s: %s", self.pipeline.out.place, link)
        return news

    def _report_fault(self, error: Exception) -> None:
        """A fault of our own in one device must not stop the others."""
        if self._set_link("down", f"internal error: {error!r}"):
            log.error("please report this", exc_info=error)
