"""`vitalgate capture`: one device, with no broker, into a file."""

import asyncio
from pathlib import Path
from typing import BinaryIO

from acquisition.analyses.patient import Patient
from acquisition.assembly import build_session, link_opener
from acquisition.capture.record import Recorder
from acquisition.config import Config
from acquisition.emitter import Emitter
from acquisition.links.ble import Adapter
from streaming.errors import InputError
from streaming.tasks import race


async def capture_device(config: Config, name: str | None, output: Path, duration_s: float) -> None:
    device = config.device(name)
    with _create(output) as file:
        recorder = Recorder(file, config, device, link_opener(device, Adapter()))
        out = Emitter(device.bed, device.id, "capture", lambda _: None)
        session = build_session(config, device, recorder.open, Patient(), out)

        async def until_full() -> None:
            reason = await asyncio.shield(recorder.stopped)
            raise InputError(f"{output}: the capture ends here: {reason}")

        try:
            await race(session.run(), until_full(), asyncio.sleep(duration_s))
        finally:
            print(f"{output}: {recorder.size_bytes} bytes, {recorder.heard_bytes} from the device")


def _create(path: Path) -> BinaryIO:
    try:
        path.touch(0o600, exist_ok=False)  # It will hold a patient's signals.
        return path.open("wb", buffering=0)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another --output") from None
