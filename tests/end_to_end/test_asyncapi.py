"""docs/asyncapi.yaml, held against what a real gateway puts on a real broker."""

import asyncio
import json
import re
from pathlib import Path

import aiomqtt
import msgpack
import yaml
from jsonschema import Draft7Validator

from streaming import Subscriber
from streaming.messages import Note, Request
from streaming.wire import encode
from tests.support.brokers import PATIENCE_S, free_address, mosquitto
from tests.support.ward import device, gateway, simulator

API = yaml.safe_load((Path(__file__).parents[2] / "docs" / "asyncapi.yaml").read_text())
SCENARIO = """
[[device]]
port = "patch"
ecg = {}
ppg = {}
faults = [{ at = 2, kind = "lead_off", signal = "ppg" }]
"""


def resolve(schema):
    return API["components"]["schemas"][schema["$ref"].rpartition("/")[2]]


def described(schema):
    schema = resolve(schema)
    return set(schema["properties"]).union(*map(described, schema.get("allOf", ())))


def check(received):
    """Returns the name of the one channel that the message belongs to."""
    ((name, channel, place),) = [
        (name, channel, found.groupdict())
        for name, channel in API["channels"].items()
        for pattern in [re.sub(r"{(\w+)}", r"(?P<\1>[^/]+)", channel["address"])]
        if (found := re.fullmatch(pattern, received.topic.value))
    ]
    kind, message = next(iter(channel["messages"].items()))
    load = json.loads if "contentType" in message else msgpack.unpackb
    fields = load(received.payload)
    if len(channel["messages"]) > 1:
        kind, message = fields["kind"], channel["messages"][fields["kind"]]
    if "data" in fields:
        assert len(fields["data"]) % (4 * len(fields["channels"])) == 0
        fields["data"] = fields["data"].hex()
    Draft7Validator(message["payload"] | {"components": API["components"]}).validate(fields)
    if not resolve(message["payload"]).get("additionalProperties"):
        assert set(fields) == described(message["payload"])
    if name != "fhir":
        assert fields.items() >= (place | {"kind": kind}).items()
    assert received.qos == API["operations"][name]["bindings"]["mqtt"]["qos"]
    return name


def test_every_channel_carries_what_is_described_and_nothing_else_is_sent(tmp_path):
    config = "json = true\nfhir = true\n" + device("patch", 'port = "patch"')
    kept = {name for name, o in API["operations"].items() if o["bindings"]["mqtt"]["retain"]}
    request = Request(t=0, gateway="ward", duration_s=5)
    note = Note(t=0, bed="bed-1", device="patch", text="stood up")

    async def operate(subscriber, client):
        async for message in subscriber:
            if message.kind == "alarm" and message.state == "active":
                await client.publish(note.topic, encode(note), qos=1)
                await subscriber.acknowledge(message)
                await client.publish(request.topic, encode(request))
                break

    async def main():
        address, unseen = free_address(), set(API["channels"])
        async with (
            mosquitto(address),
            aiomqtt.Client(address.host, address.port) as client,
            Subscriber(str(address)) as subscriber,
            simulator(tmp_path, SCENARIO),
            gateway(tmp_path, address, config),
            asyncio.timeout(PATIENCE_S),
        ):
            await client.subscribe("#", qos=1)
            operator = asyncio.create_task(operate(subscriber, client))
            async for received in client.messages:
                unseen.discard(check(received))
                if not unseen:
                    break
            await operator
            async with aiomqtt.Client(address.host, address.port) as latecomer:
                await latecomer.subscribe("#", qos=1)
                retained = set()
                async for received in latecomer.messages:
                    if received.retain:
                        retained.add(check(received))
                    elif retained >= kept:
                        break
        assert retained == kept

    asyncio.run(main())
