"""Whether the journal can be written, and has room."""

import os
import shutil
from pathlib import Path

from acquisition.config import Config
from acquisition.doctor.findings import Finding
from acquisition.doctor.units import STATE

MIN_FREE_BYTES = 100e6


def check_disk(config: Config, *, under_unit: bool) -> Finding:
    if not config.journal.enabled:
        return Finding("ok", "disk", "the journal is off")
    folder = (config.gateway.data_dir / config.gateway.id).absolute()
    if under_unit and not folder.is_relative_to(STATE) and not os.access(folder.parent, os.W_OK):
        return Finding("FAIL", "disk", f'the unit cannot write {folder}; set data_dir = "{STATE}"')
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    made_by_systemd = under_unit and nearest == STATE.parent
    if not made_by_systemd and not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        remedy = "give it to the gateway's user, or choose another data_dir"
        return Finding("FAIL", "disk", f"{nearest} is no folder that can be written; {remedy}")

    free_bytes = shutil.disk_usage(nearest).free
    text = f"{free_bytes / 1e6:,.0f} MB free for {folder}"
    if free_bytes < MIN_FREE_BYTES:
        return Finding("FAIL", "disk", f"only {text}; make room, or choose another data_dir")
    if (room_bytes := free_bytes + _size(folder)) < config.journal.quota_bytes:
        remedy = f"set journal.quota_mb to {0.8 * room_bytes / 1e6:.0f} or less"
        return Finding("warn", "disk", f"{text}, which fills before the quota does; {remedy}")
    if under_unit and not folder.is_relative_to(STATE):
        remedy = f"add ReadWritePaths={folder.parent} with `systemctl edit`, if you have not"
        return Finding("warn", "disk", f"{text}, but the unit writes only {STATE}; {remedy}")
    return Finding("ok", "disk", text)


def _size(folder: Path) -> int:
    try:
        return sum(file.stat().st_size for file in folder.iterdir())
    except OSError:
        return 0
