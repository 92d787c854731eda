"""Checks of the configured devices, which never disturb a gateway that has them."""

import asyncio
import json
from contextlib import suppress
from http.client import HTTPConnection, HTTPException

from acquisition.analyses.patient import Patient
from acquisition.assembly import build_session, link_opener
from acquisition.config import Config, DeviceConfig
from acquisition.doctor.findings import Finding
from acquisition.emitter import Emitter
from acquisition.links.base import LinkError
from acquisition.links.ble import Adapter, still_connected
from acquisition.links.survey import obstacle
from streaming.messages import Message, Status
from streaming.tasks import race

TRY_S = 30.0
REPEAT_S = 6.0
"""An error is final once it has stood so long. Pairing passes through shorter ones."""
HEALTH_S = 5.0
MAX_HEALTH_BYTES = 1 << 20


async def try_devices(config: Config) -> list[Finding]:
    """Have each device stream for a moment, as the gateway would. Nothing is kept or sent."""
    adapter = Adapter()
    return await asyncio.gather(*(_try(config, device, adapter) for device in config.devices))


def ask_gateway(config: Config) -> list[Finding]:
    """What a running gateway says of itself and its devices."""
    if not (port := config.health.port):
        remedy = "set health.port and restart it, or look at `vitalgate watch`"
        return [Finding("warn", "devices", f"the running gateway cannot be asked; {remedy}")]
    connection = HTTPConnection("127.0.0.1", port, timeout=HEALTH_S)
    try:
        connection.request("GET", "/health")
        report = json.loads(connection.getresponse().read(MAX_HEALTH_BYTES))
        faults, links = list(report["faults"]), dict(report["devices"])
    except (OSError, HTTPException, ValueError, KeyError, TypeError):
        return [Finding("FAIL", "gateway", f"it runs, but is silent at port {port}; restart it")]
    finally:
        connection.close()
    findings = [Finding("FAIL", "gateway", f"{fault}; see its log") for fault in faults]
    return findings + [_judge(device, links.get(_name(device))) for device in config.devices]


def _judge(device: DeviceConfig, link: str | None) -> Finding:
    if link in ("streaming", "idle"):
        return Finding("ok", _name(device), link)
    if link is None:
        return Finding("FAIL", _name(device), "the gateway does not know it yet; reload that")
    if device.port and not device.port.exists():
        return Finding("FAIL", _name(device), f"{device.port}: {obstacle(device.port)}")
    remedy = "check that it is switched on and in reach; the gateway's log has the cause"
    return Finding("FAIL", _name(device), f"{link}; {remedy}")


async def _try(config: Config, device: DeviceConfig, adapter: Adapter) -> Finding:
    if problem := await _obstacle(device):
        return Finding("FAIL", _name(device), f"{device.port or device.address}: {problem}")
    statuses: asyncio.Queue[Status] = asyncio.Queue()
    finding = Finding("FAIL", _name(device), "nothing comes; check `driver`, and switch it on")

    def note(message: Message) -> None:
        if isinstance(message, Status):
            statuses.put_nowait(message)

    async def follow() -> None:
        nonlocal finding
        since_s = 0.0
        while (status := await statuses.get()).link not in ("streaming", "idle"):
            if status.error and status.error != finding.text:
                finding, since_s = finding._replace(text=status.error), status.t
            elif status.error and status.t - since_s >= REPEAT_S:
                return
        rates = ", ".join(f"{kind} at {rate_hz:g} Hz" for kind, rate_hz in status.rates.items())
        finding = Finding("ok", _name(device), f"it streams {rates or 'its numbers'}")
        if status.link == "idle":
            text = "it is away between readings, and was not tried; take one with the gateway on"
            finding = Finding("warn", _name(device), text)

    out = Emitter(device.bed, device.id, "doctor", note)
    session = build_session(config, device, link_opener(device, adapter), Patient(), out)
    await race(session.run(), follow(), asyncio.sleep(TRY_S))
    if finding.level == "FAIL" and ";" not in finding.text:
        remedy = f"check `driver` and `{'port' if device.port else 'address'}`, and switch it on"
        return finding._replace(text=f"{finding.text}; {remedy}")
    return finding


async def _obstacle(device: DeviceConfig) -> str | None:
    if device.port:
        return obstacle(device.port)
    with suppress(LinkError):  # The session will meet the same, and say so.
        if await still_connected(device.address or ""):
            return "it is connected already; stop the program that has it, or switch it off and on"
    return None


def _name(device: DeviceConfig) -> str:
    return f"{device.bed}/{device.id}"
