"""The commands as a service manager and an operator use them, over TLS."""

import asyncio
import json
import signal
import socket
import subprocess
import sys
from asyncio.subprocess import PIPE, STDOUT
from contextlib import suppress

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from streaming.children import start_child, stop_child
from tests.support.brokers import free_address, listening, until
from tests.support.commands import BIN
from tests.support.deployed import password, shipped_mosquitto
from tests.support.ward import device, running, simulator


class Manager(socket.socket):
    """Stands where systemd's socket would."""

    def __init__(self, name):
        super().__init__(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        self.bind(f"\0{name}")
        self.states = []

    def heard(self, state):
        with suppress(BlockingIOError):
            while True:
                self.states.append(self.recv(4096).decode())
        return self.states.count(state)


async def get(port, path, **headers):
    async with aiohttp.request("GET", f"http://127.0.0.1:{port}{path}", headers=headers) as answer:
        return answer.status, await answer.text()


async def prints(words, *arguments):
    process = await start_child(BIN / "vitalgate", *arguments, stdout=PIPE, stderr=STDOUT)
    try:
        async with asyncio.timeout(90):
            return await anext((True async for line in process.stdout if words in line), False)
    finally:
        await stop_child(process)
        await process.communicate()


def test_a_gateway_is_ready_healthy_measured_reloaded_and_keeps_its_secret(tmp_path, keys):
    port, path = free_address().port, tmp_path / "gateway.toml"
    secret, ca_file = password("gateway-1"), keys.folder / "ca.pem"
    environment = {
        "NOTIFY_SOCKET": f"@vitalgate-test-{port}",
        "WATCHDOG_USEC": "4000000",
        "VITALGATE_MQTT_PASSWORD": secret,
    }

    async def main(manager):
        async with (
            shipped_mosquitto(tmp_path, keys) as ((broker,), (address, _)),
            simulator(tmp_path, '[[device]]\nport = "patch"\necg = { rates = [250] }\n'),
            listening(address, security=keys.login("viewer")) as log,
        ):
            config = (
                f'[gateway]\nid = "gateway-1"\n[health]\nport = {port}\n[mqtt]\n'
                f'brokers = ["{address}"]\nusername = "gateway-1"\nca_file = "{ca_file}"\n'
            ) + device("patch", 'port = "patch"')
            async with running(path, config, **environment) as process:
                await until(
                    lambda: manager.heard("WATCHDOG=1") and log.of("status", link="streaming")
                )
                assert manager.states[0] == "READY=1"
                status, health = await get(port, "/health")
                assert (status, json.loads(health)["devices"]) == (
                    200,
                    {"bed-1/patch": "streaming"},
                )
                assert (await get(port, "/health", Host="other.example"))[0] == 403

                path.write_text(config + '[bed.bed-1]\nlabel = "Window"\n')
                process.send_signal(signal.SIGHUP)
                await until(
                    lambda: manager.heard("READY=1") == 2 and log.of("status", label="Window")
                )
                assert not log.of("status", link="stopped")

                login = ("--broker", str(address), "--ca-file", ca_file, "--username", "viewer")
                right, wrong = (keys.folder / f"{user}.password" for user in ("viewer", "operator"))
                assert await prints(b"bed-1", "watch", *login, "--password-file", right)
                for command in (("watch",), ("monitor", "--http-port", "0")):
                    assert await prints(
                        b"refused the login", *command, *login, "--password-file", wrong
                    )

                broker.kill()
                await until(lambda: "no connection" in path.with_suffix(".log").read_text())
                status, health = await get(port, "/health")
                assert (status, "no broker" in health) == (503, True)
                return health, (await get(port, "/metrics"))[1]

    with Manager(environment["NOTIFY_SOCKET"][1:]) as manager:
        health, metrics = asyncio.run(main(manager))
        assert manager.heard("STOPPING=1")

    families = text_string_to_metric_families(metrics)
    values = {s.name.removeprefix("vitalgate_"): s.value for f in families for s in f.samples}
    assert (values["broker_connected"], values["device_rate_hertz"]) == (0, 250)
    assert values["device_lost_samples_total"] == values["device_reconnects_total"] == 0
    for name in (
        "device_samples_total",
        "journal_used_bytes",
        "disk_free_bytes",
        "process_open_fds",
    ):
        assert values[name] > 0
    written = [path.with_suffix(".log"), *(tmp_path / "data" / "gateway-1").iterdir()]
    assert not any(secret.encode() in file.read_bytes() for file in written)
    assert secret not in health + metrics
    assert (tmp_path / "data").stat().st_mode & 0o077 == 0


def test_the_default_gateway_imports_neither_aiohttp_nor_prometheus():
    code = "import sys, acquisition.cli, acquisition.service; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "acquisition.gateway" in modules
    assert not {"aiohttp", "prometheus_client"} & set(modules)
