"""Checks of a gateway's brokers and ports."""

import asyncio
import socket

from acquisition.config import MqttConfig
from acquisition.doctor.findings import Finding
from streaming.errors import InputError
from streaming.mqtt.address import BrokerAddress
from streaming.mqtt.connection import Connection
from streaming.mqtt.embedded import embedded_broker
from streaming.tasks import race

POLL_S = 0.05


async def check_brokers(mqtt: MqttConfig, *, running: bool) -> list[Finding]:
    if mqtt.brokers or running:
        findings = await asyncio.gather(*(_log_in(b, mqtt) for b in mqtt.brokers or [mqtt.listen]))
        if any(finding.level == "ok" for finding in findings):  # One is enough to go on.
            return [f._replace(level="warn") if f.level == "FAIL" else f for f in findings]
        return findings
    try:
        async with embedded_broker(mqtt.listen, mqtt.security):
            return [await _log_in(mqtt.listen, mqtt)]
    except InputError as error:
        return [Finding("FAIL", "broker", str(error))]


def check_health_port(port: int) -> Finding:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        return Finding("FAIL", "health.port", f"{port} cannot be used ({cause}); choose another")
    return Finding("ok", "health.port", f"{port} is free")


async def _log_in(broker: BrokerAddress, mqtt: MqttConfig) -> Finding:
    connection, accepted = Connection([broker], mqtt.security), asyncio.Event()

    async def stay(_: object) -> None:
        accepted.set()
        await asyncio.Future()

    async def refused() -> None:
        while not connection.error:  # noqa: ASYNC110
            await asyncio.sleep(POLL_S)

    await race(connection.keep(stay), accepted.wait(), refused())
    if accepted.is_set():
        return Finding("ok", "broker", f"{broker} accepts the gateway")
    cause = str(connection.error)
    remedy = "" if ";" in cause else "; check that it runs there, and the network on the way"
    return Finding("FAIL", "broker", cause + remedy)
