"""A new configuration for a running gateway."""

import asyncio
import logging
import signal
from pathlib import Path

from acquisition.config import Config, load_runnable
from acquisition.gateway import Gateway
from acquisition.operation.systemd import notify
from streaming.errors import InputError

LIVE = {"gateway": {"block_ms", "mains_hz"}, "mqtt": {"raw", "fhir"}, "journal": (), "health": ()}
"""The keys of these tables that can change without a restart. Devices and beds all can."""

log = logging.getLogger(__name__)


def on_hangup() -> asyncio.Event:
    asked = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, asked.set)
    return asked


async def keep_reloading(gateway: Gateway, path: Path, asked: asyncio.Event) -> None:
    while True:
        await asked.wait()
        asked.clear()
        notify("RELOADING=1")
        await reload(gateway, path)
        notify("READY=1")


async def reload(gateway: Gateway, path: Path) -> None:
    try:
        wanted = await asyncio.to_thread(load_runnable, path)
    except InputError as error:
        log.error("keeping the old configuration: %s", error)
    except Exception:
        log.exception("keeping the old configuration; please report this")
    else:
        config, held = _merge(gateway.config, wanted)
        if held:
            log.warning("kept as before, until a restart: %s", ", ".join(held))
        await gateway.apply(config)
        log.info("reloaded %s", path)


def _merge(running: Config, wanted: Config) -> tuple[Config, list[str]]:
    """`wanted` with the running value of each setting that needs a restart, and their names."""
    tables, held = {}, []
    for name, live in LIVE.items():
        old, new = getattr(running, name), getattr(wanted, name)
        tables[name] = old.model_copy(update={key: getattr(new, key) for key in live})
        for key, field in type(old).model_fields.items():
            if getattr(tables[name], key) != getattr(new, key):
                held.append(f"{name}.{field.alias or key}")
    return wanted.model_copy(update=tables), held
