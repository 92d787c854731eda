import io
import random

import pytest
from mcap.writer import IndexType, Writer

from streaming.journal.chunks import Chunker
from streaming.journal.files import PROFILE, VERSION


def by_the_library(batches):
    stream, channels = io.BytesIO(), {}
    writer = Writer(stream, index_types=IndexType.CHUNK)
    writer.start(profile=PROFILE)
    writer.add_metadata(PROFILE, {"version": str(VERSION)})
    for batch in batches:
        for topic, payload, seq, body_s, sent_ns in batch:
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "msgpack", schema_id=0)
            body_ns = max(round(body_s * 1e9), 0)
            writer.add_message(channels[topic], sent_ns, payload, body_ns, seq % 2**32)
        writer.flush()
    writer.finish()
    return stream.getvalue()


@pytest.mark.parametrize("sizes", [(), (1,), (0, 30, 0, 200, 3)])
def test_a_file_has_the_bytes_that_the_library_writes(sizes):
    rng = random.Random(0)

    def entry():
        payload = rng.randbytes(rng.randrange(300))
        times = rng.uniform(-1e8, 2e9), rng.getrandbits(60)
        return f"topic/{rng.randrange(40)}", payload, rng.getrandbits(33), *times

    batches, chunker = [[entry() for _ in range(size)] for size in sizes], Chunker()
    assert b"".join(map(chunker.chunk, batches)) + chunker.end() == by_the_library(batches)
