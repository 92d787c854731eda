"""Room on disk for formats that can only be read from their start."""

import shutil
import sqlite3
import tempfile
import weakref
from pathlib import Path


def scratch_database(owner: object, schema: str) -> sqlite3.Connection:
    """It lasts as long as `owner`. Its file has no name, so not even a kill leaves it behind."""
    database = sqlite3.connect("", check_same_thread=False)
    database.executescript(f"PRAGMA journal_mode = OFF; PRAGMA temp_store = FILE; {schema}")
    weakref.finalize(owner, database.close)
    return database


def scratch_folder(owner: object) -> Path:
    """It lasts as long as `owner`."""
    folder = tempfile.mkdtemp(prefix="vitalgate-")
    weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
