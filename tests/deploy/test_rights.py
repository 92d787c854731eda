"""Who gets in, and who may do what, at real brokers with the shipped configurations."""

import asyncio
import signal
import time
from dataclasses import replace

import aiomqtt
import numpy as np
import pytest

from streaming import Alarm, Beat, Heartbeat, Subscriber, Wave
from streaming.messages import Command
from streaming.mqtt.burst import can_burst
from streaming.mqtt.publisher import Publisher
from streaming.wire import encode
from tests.support.brokers import listening, until
from tests.support.deployed import SHIPPED, password, shipped_mosquitto

ALARM = Alarm(
    t=0, bed="bed-1", device="patch", name="fall", state="active", priority="high", category="x"
)


async def refusal(address, security):
    async with Subscriber(str(address), security=security) as subscriber:
        await until(lambda: subscriber.error or subscriber.connected)
        assert not subscriber.connected
        return subscriber.error


def client(address, security):
    return aiomqtt.Client(address.host, address.port, **security.client_options(address))


async def logins_are_checked(address, keys):
    viewer = keys.login("viewer")
    wrong = replace(viewer, password_file=keys.login("operator").password_file)
    nobody = replace(viewer, username=None, password_file=None)
    for security in (wrong, nobody):
        assert "refused the login" in await refusal(address, security)
    for ca_file in (keys.folder / "nodes-ca.pem", None):
        assert "not trusted" in await refusal(address, replace(viewer, ca_file=ca_file))
    assert "Hostname mismatch" in await refusal(replace(address, host="localhost"), viewer)


async def only_an_operator_acknowledges(address, keys, publisher, taken):
    good = Command(t=0, bed="bed-1", device="patch", action="acknowledge", alarm="fall")
    async with client(address, keys.login("gateway-2")) as other:
        await other.publish(good.topic, encode(good), qos=1)
    for user in ("operator", "viewer", "recorder", "operator"):
        async with Subscriber(str(address), security=keys.login(user)) as subscriber:
            await subscriber.wait_connected()
            before = len(taken)
            await subscriber.acknowledge(ALARM, by=user)
            if user == "operator":
                await until(lambda: len(taken) > before)  # noqa: B023
    assert taken == ["operator", "operator"]

    async with client(address, keys.login("operator")) as operator:
        for payload in (b"\xc1", encode(replace(good, by="x" * 2000)), bytes(1_000_000)):
            await operator.publish(good.topic, payload, qos=1)
    await until(lambda: publisher.counters["refused_commands"] == 3)
    assert len(taken) == 2


async def a_gateway_keeps_to_its_beds(address, keys):
    """gateway-2 has bed-3."""
    cleared = replace(ALARM, state="clear")
    beat = Beat(t=time.time(), bed="bed-3", device="patch", source="ecg")
    offline = Heartbeat(t=0, gateway="gateway-1", online=False)
    async with listening(address, security=keys.login("viewer")) as log:
        async with client(address, keys.login("gateway-2")) as other:
            for message in (cleared, offline):
                await other.publish(message.topic, encode(message), qos=1, retain=True)
            await other.publish(cleared.topic, b"", qos=1, retain=True)
            await other.publish(beat.topic, encode(cleared), qos=1)
            await other.publish(beat.topic, encode(beat), qos=1)
        await until(lambda: log.of("beat") and log.of("alarm"))
    async with listening(address, security=keys.login("viewer")) as latecomer:
        await until(lambda: latecomer.of("alarm") and latecomer.of("gateway"))
    for seen in (log, latecomer):
        assert set(seen.states("fall")) == {"active"}
        assert not seen.of("gateway", online=False)


@pytest.mark.parametrize("broker", SHIPPED)
def test_each_user_can_do_what_is_theirs_and_no_more(tmp_path, keys, broker, caplog):
    async def main():
        async with (
            SHIPPED[broker](tmp_path, keys) as (_, (address, *_)),
            Publisher([address], "gateway-1", "run", security=keys.login("gateway-1")) as publisher,
        ):
            taken = []
            publisher.inbox.route({("bed-1", "patch"): lambda c: not taken.append(c.by)})
            publisher.publish(ALARM)
            await until(lambda: publisher.connected)
            await logins_are_checked(address, keys)
            await only_an_operator_acknowledges(address, keys, publisher, taken)
            await a_gateway_keeps_to_its_beds(address, keys)

    asyncio.run(main())
    assert "refused the login" in caplog.text
    assert password("operator") not in caplog.text


def test_a_client_certificate_names_the_user_and_a_strangers_is_refused(tmp_path, keys):
    async def main():
        async with (
            shipped_mosquitto(tmp_path, keys) as (_, (usual, address)),
            listening(usual, security=keys.login("viewer")) as log,
            Publisher([address], "gateway-2", "run", security=keys.certificate("gateway-2")),
        ):
            await until(lambda: log.of("gateway", gateway="gateway-2"))
            *untrusted, plain = await asyncio.gather(
                refusal(address, keys.certificate("node")),
                refusal(address, keys.login("viewer")),
                refusal(replace(usual, tls=False), None),
            )
        assert all("client certificate" in reason for reason in untrusted), untrusted
        assert "mqtts://" in plain

    asyncio.run(main())


def test_under_tls_blocks_arrive_whole_and_in_order_after_the_socket_was_full(
    tmp_path, keys, monkeypatch
):
    monkeypatch.setattr("streaming.mqtt.dispatch.LIVE_S", 600)
    monkeypatch.setattr("streaming.mqtt.connection.ANSWER_S", 600)
    sizes = []

    async def send(publisher, rows):
        at = {"bed": "bed-1", "device": "patch", "signal": "ecg", "channels": ("II",), "unit": ""}
        data = np.full((rows, 1), len(sizes), np.float32)
        publisher.publish(Wave(**at, t=0, seq=len(sizes), rate=1, data=data))
        sizes.append(rows)
        await asyncio.sleep(0)

    async def main():
        async with (
            shipped_mosquitto(tmp_path, keys) as ((broker,), (address, _)),
            listening(address, security=keys.login("viewer")) as log,
            Publisher([address], "gateway-1", "run", security=keys.login("gateway-1")) as publisher,
        ):
            await until(lambda: publisher.connected)
            # Within one TLS record, across a few, and larger than the socket's buffer.
            for rows in (1000, 10_000, 250_000):
                broker.send_signal(signal.SIGSTOP)
                while can_burst(publisher._client):
                    await send(publisher, rows)
                for _ in range(3):
                    await send(publisher, 10)
                publisher.publish(replace(ALARM, seq=rows))
                broker.send_signal(signal.SIGCONT)
                await until(lambda: len(log.of("wave")) == len(sizes))
            await until(lambda: len(log.of("alarm")) == 3)
            assert publisher.counters["reconnects"] == 0
        return log.of("wave")

    waves = asyncio.run(main())
    assert [(len(w.data), *np.unique(w.data)) for w in waves] == [
        (rows, seq) for seq, rows in enumerate(sizes)
    ]
