"""What has lately happened in the ward, so that a breach can be understood without another run."""

import asyncio
from collections import deque

from streaming import Alarm, Heartbeat, Message, Status
from streaming.monitor.beds import REPLACED_S

TOLD_S = REPLACED_S + 120
"""Longer than the monitor remembers a gateway that has been replaced."""
BREAK_S = 3.0
MAX_LINES = 5000


class Story:
    def __init__(self) -> None:
        self._lines: deque[tuple[float, str | None, str]] = deque(maxlen=MAX_LINES)
        self._heard: dict[tuple[str, str], tuple[float, str]] = {}

    def note(self, text: str, bed: str | None = None) -> None:
        self._lines.append((asyncio.get_running_loop().time(), bed, text))

    def hear(self, message: Message, now_s: float) -> None:
        """Of the messages that repeat, only a change and the first after a break are noted."""
        if isinstance(message, Heartbeat):
            bed, subject, state = None, message.gateway, "online" if message.online else "offline"
        elif isinstance(message, Status):
            bed, subject, state = message.bed, f"{message.bed}/{message.device}", message.link
        elif isinstance(message, Alarm) and message.category != "technical":
            bed, state = message.bed, message.state
            subject = f"{message.bed}/{message.device}/{message.name}"
        else:
            return
        heard_s, before = self._heard.get((message.run, subject), (now_s, "clear"))
        self._heard[message.run, subject] = now_s, state
        pause = f", after {now_s - heard_s:.1f} s" if now_s - heard_s > BREAK_S else ""
        if state != before or (pause and state != "clear"):
            self.note(f"  the monitor hears run {message.run}: {subject} is {state}{pause}", bed)

    def of(self, bed: str, now_s: float) -> str:
        return "\n".join(
            f"  {at_s:.1f} s, {text}"
            for at_s, about, text in self._lines
            if at_s > now_s - TOLD_S and about in (None, bed)
        )
