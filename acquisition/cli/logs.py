"""Logs on standard error, for a terminal or for journald, and never a flood."""

import logging
import os
import sys
from dataclasses import dataclass

BURST = 20
WINDOW_S = 60.0
MAX_SUBJECTS = 1024

_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.addFilter(RateLimit())
    plain = logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    handler.setFormatter(_ForJournald() if _is_journald() else plain)
    logging.basicConfig(level=logging.INFO, handlers=[handler])


@dataclass(slots=True)
class _Window:
    start_s: float
    count: int = 0


class RateLimit(logging.Filter):
    """Counts by place in the code and first argument, so that one device cannot hide another."""

    def __init__(self) -> None:
        super().__init__()
        self._windows: dict[tuple[str, int, str], _Window] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        first = record.args[0] if isinstance(record.args, tuple) and record.args else ""
        subject = record.pathname, record.lineno, first if isinstance(first, str) else ""
        if len(self._windows) >= MAX_SUBJECTS and subject not in self._windows:
            subject = record.pathname, record.lineno, ""
        window = self._windows.setdefault(subject, _Window(record.created))
        if abs(record.created - window.start_s) >= WINDOW_S:
            if window.count > BURST:
                note = f"({window.count - BURST} like this were left out)"
                record.msg, record.args = f"{record.getMessage()} {note}", None
            window.start_s, window.count = record.created, 0
        window.count += 1
        return window.count <= BURST


class _ForJournald(logging.Formatter):
    """It stamps the time itself, and takes each line's priority from a prefix."""

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"<{_PRIORITIES.get(record.levelno, 2)}>"
        return "\n".join(prefix + line for line in super().format(record).splitlines())


def _is_journald() -> bool:
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
