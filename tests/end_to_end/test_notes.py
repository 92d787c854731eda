"""A note, from a subscriber through a real broker and gateway into the journal."""

import asyncio
import time
from contextlib import asynccontextmanager
from dataclasses import replace

from acquisition.config import Config
from acquisition.service import open_gateway
from streaming import Subscriber, decode
from streaming.journal.files import list_files, read_batches
from streaming.messages import MAX_NOTE_CHARS, Note
from tests.support.brokers import free_address, listening, mosquitto, until

NOTE = Note(t=0, bed="bed-1", device="patch", text="drug given", id="1", by="nurse")


@asynccontextmanager
async def ward(folder, **journal):
    """Its one device is unplugged, which is no reason to refuse a note."""
    address = free_address()
    device = {"id": "patch", "bed": "bed-1", "driver": "native", "port": "absent"}
    tables = {"gateway": {"id": "ward", "data_dir": str(folder)}, "journal": journal}
    tables |= {"mqtt": {"brokers": [str(address)]}, "device": [device]}
    async with (
        mosquitto(address),
        listening(address) as log,
        Subscriber(str(address)) as sender,
        open_gateway(Config.model_validate(tables, context={"folder": folder})) as gateway,
    ):
        running = asyncio.create_task(gateway.run())
        await until(lambda: len(log.of("status")) > 1 and sender.connected)
        yield gateway, sender, log
        running.cancel()
        await asyncio.wait([running])


def test_a_note_is_journalled_at_the_gateways_time_and_a_wrong_one_is_refused(tmp_path):
    longest = "\N{PILL}" * MAX_NOTE_CHARS
    wrong = [{"text": " "}, {"text": f"{longest}x"}, {"run": "another"}, {"by": "x" * 65}]
    right = [{}, {"text": longest, "by": "\N{PILL}" * 64}, {"text": " a\nb\x1b[0m"}]

    async def main():
        async with ward(tmp_path) as (gateway, sender, log):
            for fields in wrong + right:
                await sender.send(replace(NOTE, **fields))
            await until(lambda: len(log.of("event", name="note")) == len(right))
            assert gateway.publisher.inbox.refused == len(wrong)

    start_s = time.time()
    asyncio.run(main())
    batches = (batch for _, path in list_files(tmp_path / "ward") for batch in read_batches(path))
    stored = [decode(payload) for batch in batches for payload in batch.payloads()]
    notes = [message for message in stored if message.kind == "event" and message.name == "note"]
    assert notes[0].details == {"text": "drug given", "by": "nurse", "id": "1"}
    assert [note.details["text"] for note in notes[1:]] == [longest, "a b\ufffd[0m"]
    assert all(start_s < note.t < time.time() for note in notes)


def test_a_gateway_without_a_journal_says_that_it_recorded_nothing(tmp_path):
    async def main():
        async with ward(tmp_path, enabled=False) as (_, sender, log):
            await sender.send(NOTE)
            await until(lambda: log.of("event", name="note"))
            return log.of("event", name="note")[0]

    assert asyncio.run(main()).details["fault"] == "the gateway keeps no journal"
