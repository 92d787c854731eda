"""The monitor's web server."""

import logging
import math
import time
from contextlib import AbstractAsyncContextManager

from aiohttp import web

from streaming.monitor.access import Access
from streaming.monitor.frames import compact
from streaming.monitor.picture import describe_ward
from streaming.monitor.site import MAX_REQUEST_BYTES, Site, cut
from streaming.monitor.viewer import Viewer
from streaming.monitor.ward import Ward
from streaming.mqtt.subscriber import Subscriber

PICTURE_S = 0.15
MAX_VIEWERS = 32

log = logging.getLogger(__name__)


class Monitor:
    """Serves what `subscriber` hears.

    Give the subscriber `max_age_s=None`: the monitor judges age itself, without trusting clocks.
    With `review_url`, an alarm's strip links to its moment in that review.
    """

    def __init__(
        self, subscriber: Subscriber, access: Access, review_url: str | None = None
    ) -> None:
        self._review_url = review_url
        self._subscriber = subscriber
        self._site = Site("the monitor", access, [web.get("/live", self._live)])
        self._ward = Ward()
        subscriber.on_unreadable = self._ward.take_unreadable
        subscriber.skips_repeats = False  # The ward may have forgotten a device that comes back.
        subscriber.watches_ward = True
        self._viewers: set[Viewer] = set()
        self._pictured = -math.inf, b""

    async def collect(self) -> None:
        """Enter the subscriber and take its messages, until cancelled."""
        subscriber = self._subscriber
        while True:
            dropped = subscriber.dropped
            async with subscriber:
                async for message in subscriber:
                    self._ward.take(message, time.monotonic())
                    if subscriber.dropped > dropped:
                        break
            # An alarm may be among the lost, and only a new subscription brings it again.
            log.warning("the monitor cannot keep up with the broker; subscribing again")
            async for message in subscriber:
                self._ward.take(message, time.monotonic())

    def listening(self, port: int) -> AbstractAsyncContextManager[str]:
        """Serve for the block, which gets the page's address. Port 0 is any free one."""
        return self._site.listening(port)

    async def _live(self, request: web.Request) -> web.StreamResponse:
        if len(self._viewers) >= MAX_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"There are {MAX_VIEWERS} viewers already.\n")
        live = web.WebSocketResponse(timeout=1, max_msg_size=MAX_REQUEST_BYTES, compress=False)
        viewer = Viewer(live, self._ward, self._subscriber, f"monitor at {request.remote}")
        self._site.lasting.add(request.protocol)
        self._viewers.add(viewer)
        try:
            await live.prepare(request)
            await viewer.serve(self._picture)
        finally:
            self._site.lasting.discard(request.protocol)
            self._viewers.discard(viewer)
        # A polite close would wait on a browser that may have stopped reading.
        cut(request.protocol)
        return live

    def _picture(self) -> bytes:
        """Made once for all viewers."""
        now_s = time.monotonic()
        if now_s - self._pictured[0] >= PICTURE_S:
            opened = {viewer.bed for viewer in self._viewers if viewer.bed}
            picture = describe_ward(self._ward, self._subscriber.connected, now_s, opened)
            self._pictured = now_s, compact(picture | {"review": self._review_url})
        return self._pictured[1]
