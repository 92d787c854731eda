"""Sends from the journal what an outage may have lost."""

import asyncio
import dataclasses
import itertools
import logging
import math
from collections.abc import Callable, Iterator
from pathlib import Path

import aiomqtt
import msgpack

from streaming.errors import InputError
from streaming.journal.files import list_files, read_batches
from streaming.journal.recorder import BATCH_S, Recorder
from streaming.journal.state import StateFile
from streaming.messages import Alarm, Backfill, DeviceMessage, Event, Message, Raw
from streaming.mqtt.ledger import LANES, OPEN, Ledger, Owed
from streaming.tasks import Backoff, honour_cancel, pause
from streaming.wire import decode, encode

GRACE_S = Backoff.LONGEST_S + 1
"""Subscribers of a broker that has come back take up to this long to find it."""
SAVE_S = 5.0
WINDOW = 16
"""Messages awaiting an answer; few, so that live data never queues behind many."""
READS_PER_MESSAGE = 50
"""Passing over this many messages in the journal counts as sending one."""

_KINDS = {"events": ("event", "alarm"), "blocks": ("raw",)}

log = logging.getLogger(__name__)


class Backfiller:
    def __init__(self, recorder: Recorder, per_s: float) -> None:
        self.sent = 0
        self.may_send: Callable[[DeviceMessage], bool] = lambda _: True
        self._recorder = recorder
        self._per_s = per_s
        self._file = StateFile(recorder.folder / "delivery.json", Owed)
        everything: Owed = {lane: [(0, OPEN)] for lane in LANES}
        self.ledger = Ledger(self._file.load(missing={}, damaged=everything), recorder.position)

    @property
    def owed_s(self) -> int:
        """About how much of the journal is still to be sent."""
        position, spans = self._recorder.position, self.ledger.unsent["blocks"]
        return math.ceil(BATCH_S * sum(max(min(b, position) - a, 0) for a, b in spans))

    def snapshot(self) -> Owed:
        return self.ledger.snapshot(self._recorder.position)

    def request(self, duration_s: float) -> None:
        self.ledger.owe_from(self._recorder.position - math.ceil(duration_s / BATCH_S))

    async def keep_saved(self) -> None:
        while True:
            await self._file.save(self.ledger.in_doubt)
            await pause(SAVE_S)

    async def finish(self, delivered: bool) -> None:
        """Store what the next start owes."""
        if not delivered:
            self.ledger.interrupt()
        await self._file.save({lane: list(spans) for lane, spans in self.ledger.unsent.items()})

    async def serve(self, client: aiomqtt.Client, after_events: Callable[[], None]) -> None:
        while True:
            if self.ledger.is_open:
                await asyncio.sleep(GRACE_S)
                self.ledger.close(self._recorder.position + 1)
            await pause(2 * BATCH_S)  # For the last batch to be written.
            before = self.sent
            await self._send_lane(client, "events")
            if self.sent > before:
                after_events()
            await self._send_lane(client, "blocks")

    async def _send_lane(self, client: aiomqtt.Client, lane: str) -> None:
        unsent = self.ledger.unsent[lane]
        for start, stop in unsent:
            stop = min(stop, self._recorder.written)
            batches = _read(self._recorder.folder, start, stop, _KINDS[lane])
            while start < stop:
                if self.ledger.is_open:
                    return
                try:
                    number, read, messages = await asyncio.to_thread(next, batches)
                except OSError:
                    return  # The recorder reports the disk, and this is tried again.
                await self._send(client, list(filter(self.may_send, messages)))
                await asyncio.sleep(read / READS_PER_MESSAGE / self._per_s)
                if not self.ledger.is_open:
                    unsent.remove(start, number + 1)
                start = number + 1

    async def _send(self, client: aiomqtt.Client, messages: list[DeviceMessage]) -> None:
        for first in range(0, len(messages), WINDOW):
            window = messages[first : first + WINDOW]
            results = await asyncio.gather(
                asyncio.sleep(len(window) / self._per_s),
                *(client.publish(message.topic, encode(message), qos=1) for message in window),
                return_exceptions=True,
            )
            honour_cancel()
            if error := next((r for r in results if isinstance(r, BaseException)), None):
                raise error
            self.sent += len(window)


def _read(
    folder: Path, start: int, stop: int, kinds: tuple[str, ...]
) -> Iterator[tuple[int, int, list[DeviceMessage]]]:
    """Each batch's number, its size, and its messages of these kinds. The last is `stop - 1`."""
    for (first, path), (end, _) in itertools.pairwise([*list_files(folder), (OPEN, folder)]):
        if end <= start or first >= stop:
            continue
        try:
            for number, batch in zip(range(first, stop), read_batches(path), strict=False):
                if number + batch.lost >= start:
                    payloads = batch.payloads()
                    chosen = (p for p in payloads if msgpack.unpackb(p)["kind"] in kinds)
                    yield max(number, start - 1), len(payloads), [_again(decode(p)) for p in chosen]
        except (InputError, FileNotFoundError, ValueError) as error:
            log.warning("left out of the backfill: %s", error)
    yield stop - 1, 0, []


def _again(message: Message) -> DeviceMessage:
    if isinstance(message, Event | Alarm):
        return dataclasses.replace(message, replayed=True)
    return Backfill(**{f.name: getattr(message, f.name) for f in dataclasses.fields(Raw)})
