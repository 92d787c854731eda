"""Whom the monitor's server answers, and what it bounds. It listens only on loopback here."""

import asyncio
import logging
import socket
import ssl
import subprocess
from contextlib import asynccontextmanager
from dataclasses import replace
from urllib.parse import urlsplit

import aiohttp
import aiomqtt
import pytest

from streaming import Alarm, Subscriber
from streaming.errors import InputError
from streaming.monitor import server, site, viewer
from streaming.monitor.access import TOKEN_VARIABLE, Access, read_certificate, read_token
from streaming.wire import encode
from tests.support.brokers import PATIENCE_S, free_address, mosquitto, until
from tests.support.programs import require

TOKEN = "a-token-for-this-test"
ASK = {"action": "ask", "bed": None}
ORDER = {"action": "acknowledge", "bed": "b", "device": "d", "name": "fall", "run": "", "seq": 0}
FALL = Alarm(
    t=0, bed="b", device="d", name="fall", state="active", priority="high", category="physiological"
)


class Unconnected(Subscriber):
    """Has one alarm to give, and no broker."""

    async def __aenter__(self):
        return self

    async def __aiter__(self):
        yield FALL
        await asyncio.Future()


@asynccontextmanager
async def served(subscriber=None, **access):
    monitor = server.Monitor(subscriber or Unconnected(), Access(**access))
    collecting = asyncio.create_task(monitor.collect())
    jar = aiohttp.CookieJar(unsafe=True)
    async with monitor.listening(0) as url, aiohttp.ClientSession(url, cookie_jar=jar) as client:
        yield client, url.rstrip("/")
    collecting.cancel()
    await asyncio.wait([collecting])


async def status(client, path="/", method="GET", **options):
    async with client.request(method, path, **options) as response:
        return response.status


async def socket_status(client, origin, **options):
    try:
        async with client.ws_connect("/live", origin=origin, **options):
            return 101
    except aiohttp.WSServerHandshakeError as error:
        return error.status


async def answer(live):
    await live.send_json(ASK)
    return await live.receive_bytes()


def test_it_serves_its_own_files_under_a_strict_policy():
    async def main():
        async with served() as (client, _):
            async with client.get("/") as response:
                policy = response.headers["Content-Security-Policy"]
            assert "default-src 'none'" in policy
            assert "unsafe" not in policy
            assert await status(client, "/main.js") == 200
            for path in ("/server.py", "/..%2Fserver.py", "/static/main.js"):
                assert await status(client, path) == 404

    asyncio.run(main())


def test_it_checks_host_and_origin():
    async def main():
        async with served(names=("Ward.example",)) as (client, origin):
            hosts = {"localhost:9": 200, "ward.example": 200, "other.example": 403, "[": 403}
            for host, expected in hosts.items():
                assert await status(client, headers={"Host": host}) == expected
            assert await socket_status(client, origin) == 101
            for other in (None, "null", "http://other.example", "http://127.0.0.1:9"):
                assert await socket_status(client, other) == 403
            rebound = {"Host": "other.example"}
            assert await socket_status(client, "http://other.example", headers=rebound) == 403
            assert await status(client, "/login", "POST", data={"token": TOKEN}) == 403

    asyncio.run(main())


def test_a_token_guards_the_page_and_the_socket_and_is_never_logged(caplog):
    caplog.set_level(logging.DEBUG)

    async def main():
        async with served(token=TOKEN) as (client, origin):
            login = {"path": "/login", "method": "POST", "headers": {"Origin": origin}}
            for wrong in ("", TOKEN[:-1], f"{TOKEN}é"):
                assert await status(client, **login, data={"token": wrong}) == 401
            assert await status(client, **login, data={"token": "x" * 2000}) == 413
            assert await status(client, f"/?token={TOKEN}") == 401
            assert await status(client, cookies={"vitalgate-monitor": TOKEN}) == 401
            assert await socket_status(client, origin) == 401

            reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(origin).port)
            writer.write(f"token={TOKEN}\r\n\r\n".encode())
            assert b" 400 " in await reader.read()
            writer.close()

            assert await status(client, **login, data={"token": TOKEN}) == 200
            assert await socket_status(client, origin) == 101
            (cookie,) = client.cookie_jar
            assert (cookie["httponly"], cookie["samesite"]) == (True, "Strict")

    asyncio.run(main())
    assert "a wrong token" in caplog.text
    assert TOKEN[:-1] not in caplog.text


def test_settings_that_would_not_be_safe_or_work_are_refused(tmp_path, monkeypatch):
    for address in ("0.0.0.0", "::", "192.0.2.1"):
        with pytest.raises(InputError, match="needs a token"):
            Access(address)
    assert TOKEN not in repr(Access("0.0.0.0", TOKEN))
    for token in ("", "short", f"{TOKEN}\n{TOKEN}", "x" * 300):
        with pytest.raises(InputError, match="one line of 16"):
            Access(token=token)
    with pytest.raises(InputError, match="not an IP address"):
        Access("ward")
    with pytest.raises(InputError, match="cannot read the token"):
        read_token(tmp_path / "token")
    monkeypatch.setenv(TOKEN_VARIABLE, "from the environment")
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    assert (read_token(None), read_token(tmp_path / "token")) == ("from the environment", TOKEN)
    with pytest.raises(InputError, match="must be PEM"):
        read_certificate(tmp_path / "token", None)

    async def listen(port):
        async with server.Monitor(Unconnected(), Access()).listening(port):
            pass

    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        asyncio.run(listen(taken.getsockname()[1]))


def test_it_speaks_https(tmp_path):
    certificate, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=m -addext subjectAltName=IP:127.0.0.1"
    command = [require("openssl"), *request.split(), "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    trust = ssl.create_default_context(cafile=certificate)

    async def main():
        async with served(tls=read_certificate(certificate, key)) as (client, origin):
            assert origin.startswith("https://")
            assert await socket_status(client, origin, ssl=trust) == 101

    asyncio.run(main())


def test_a_stalled_browser_gets_nothing_queued_and_holds_up_nobody(monkeypatch):
    monkeypatch.setattr(viewer, "FRAME_S", 0.001)

    async def main():
        async with served() as (client, origin), client.ws_connect("/live", origin=origin) as quick:
            with monkeypatch.context() as patch:
                patch.setattr(viewer, "IDLE_S", 0.2)
                stalled = await client.ws_connect("/live", origin=origin)
                await stalled.send_json(ASK)
                await stalled.receive_bytes()
                # No second frame comes before it is dropped.
                assert (await stalled.receive()).type is not aiohttp.WSMsgType.BINARY
            assert b'"beds"' in await answer(quick)

    asyncio.run(main())


def test_connections_viewers_and_their_messages_are_bounded(monkeypatch):
    monkeypatch.setattr(server, "MAX_VIEWERS", 1)

    async def main():
        async with served() as (client, origin):
            for text in ("not json", '{"action": "reboot"}', " " * 2000):
                async with client.ws_connect("/live", origin=origin) as live:
                    assert await socket_status(client, origin) == 503
                    await live.send_str(text)
                    assert (await live.receive()).type is not aiohttp.WSMsgType.BINARY
                while await socket_status(client, origin) == 503:  # noqa: ASYNC110
                    await asyncio.sleep(0.01)

            for setting, value in (("REQUEST_S", 0.01), ("MAX_CONNECTIONS", 0)):
                monkeypatch.setattr(site, "REQUEST_S", 3600)
                monkeypatch.setattr(site, setting, value)
                reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(origin).port)
                assert await reader.read() == b""
                writer.close()

    asyncio.run(main())


@pytest.mark.parametrize(
    ("name", "notice"), [("fall", b"no connection to a broker"), ("other", b"no longer known")]
)
def test_a_command_that_cannot_be_sent_is_reported(name, notice):
    async def main():
        async with served() as (client, origin), client.ws_connect("/live", origin=origin) as live:
            await live.send_json(ORDER | {"name": name})
            assert notice in await answer(live) + await answer(live)

    asyncio.run(main())


def test_an_alarm_that_a_full_queue_lost_is_fetched_again():
    reading = asyncio.Event()

    class Held(Subscriber):
        async def __anext__(self):
            await reading.wait()
            return await super().__anext__()

    async def main():
        address = free_address()
        subscriber = Held(str(address), max_queued=2)
        async with (
            mosquitto(address),
            served(subscriber) as (client, origin),
            client.ws_connect("/live", origin=origin) as live,
            aiomqtt.Client(address.host, address.port) as gateway,
        ):
            await subscriber.wait_connected()
            await gateway.publish(FALL.topic, encode(FALL), qos=1, retain=True)
            for other in [replace(FALL, name="other")] * 2:
                await gateway.publish(other.topic, encode(other), qos=1)
            await until(lambda: subscriber.dropped)
            reading.set()
            async with asyncio.timeout(PATIENCE_S):
                while b'"fall"' not in await answer(live):
                    pass

    asyncio.run(main())
