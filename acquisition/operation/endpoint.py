"""/health and /metrics, on loopback."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from acquisition.operation.metrics import Metrics
from acquisition.operation.pulse import Pulse
from streaming.errors import InputError
from streaming.mqtt.rights import denial

HOST = "127.0.0.1"
DISK_S = 10.0


@asynccontextmanager
async def endpoint(pulse: Pulse, port: int) -> AsyncIterator[None]:
    metrics = Metrics(pulse)

    async def health(_: web.Request) -> web.Response:
        report = _report(pulse)
        return web.json_response(report, status=503 if report["faults"] else 200)

    async def scrape(_: web.Request) -> web.Response:
        body = generate_latest(metrics.registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def follow_disk() -> None:
        while True:
            await asyncio.to_thread(metrics.measure_disk)
            await asyncio.sleep(DISK_S)

    application = web.Application(middlewares=[_only_local_names], client_max_size=1024)
    application.add_routes([web.get("/health", health), web.get("/metrics", scrape)])
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    disk = asyncio.create_task(follow_disk())
    try:
        try:
            await web.TCPSite(runner, HOST, port).start()
        except OSError as error:
            raise InputError(
                f"health.port: cannot listen at {HOST}:{port} ({os.strerror(error.errno or 0)}); "
                "give each gateway a port of its own"
            ) from None
        yield
    finally:
        disk.cancel()
        await runner.cleanup()


def _report(pulse: Pulse) -> dict[str, object]:
    """A sensor that is off is no fault of the gateway: monitors raise an alarm for that."""
    gateway = pulse.gateway
    faults = [f"{bed}/{device} stands still" for bed, device in pulse.stalled]
    if not gateway.publisher.connected:
        faults.append(f"no broker ({gateway.publisher.connection.error or 'connecting'})")
    if gateway.recorder and gateway.recorder.fault:
        faults.append(gateway.recorder.fault)
    if gateway.adapter.fault:
        faults.append(gateway.adapter.fault)
    faults += sorted(set(gateway.publisher.claims.clashes.values()))
    faults += [denial(bed) for bed in gateway.publisher.rights.denied]
    links = {"/".join(at): s.link if s else "connecting" for at, s in pulse.statuses().items()}
    return {"gateway": gateway.config.gateway.id, "faults": faults, "devices": links}


@web.middleware
async def _only_local_names(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A web page could point a name of its own at loopback, and read the answer."""
    if request.host.partition(":")[0].lower() not in (HOST, "localhost"):
        raise web.HTTPForbidden(text=f"Ask for {HOST} or localhost.\n")
    return await handler(request)
