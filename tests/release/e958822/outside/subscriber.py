"""A user's monitor. It prints a line for each message, and acknowledges what has latched."""

import asyncio
import sys

from streaming import (
    Alarm,
    Average,
    Backfill,
    Beat,
    Block,
    DeviceMessage,
    Event,
    Heartbeat,
    Raw,
    Security,
    Status,
    Subscriber,
    Vital,
    Wave,
)


def describe(message):
    match message:
        case Backfill() | Raw():
            return message.nominal_rate, message.device_t, len(message.times), message.end
        case Average():
            return message.beats, message.marks
        case Wave():
            assert isinstance(message, Block)
            return message.signal, message.rate, message.channels, message.unit, message.data.shape
        case Beat():
            return message.source, message.label
        case Vital():
            return message.name, message.value, message.unit, message.quality, message.label
        case Event():
            return message.name, message.replayed, message.details
        case Alarm():
            when = message.since, message.silenced_until, message.replayed
            return message.state, message.priority, message.category, message.cause, *when
        case Status():
            link = message.link, message.error, message.lag_s, message.rates
            return message.gateway, message.label, message.battery, *link
        case Heartbeat():
            return (message.counters,)


async def main(broker):
    options = {"max_age_s": None, "max_queued": 10_000, "backfill": True, "security": Security()}
    async with Subscriber([broker], bed="bed-1", device=None, **options) as messages:
        await messages.wait_connected()
        print(messages.connected, messages.error, messages.lag_s, flush=True)
        async for message in messages:
            assert (messages.stale, messages.dropped, messages.malformed) == (0, 0, 0)
            if isinstance(message, DeviceMessage):
                assert message.topic.startswith(f"vitalgate/v1/beds/{message.bed}/{message.device}")
            print(message.kind, message.topic, *describe(message), flush=True)
            if isinstance(message, Alarm) and message.state == "latched" and not message.replayed:
                await messages.acknowledge(message, by="desk")


asyncio.run(main(sys.argv[1]))
