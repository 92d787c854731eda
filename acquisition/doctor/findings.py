"""What a check has to say."""

from typing import Literal, NamedTuple

from streaming.text import printable

Level = Literal["ok", "warn", "FAIL"]


class Finding(NamedTuple):
    level: Level
    subject: str
    text: str
    """Unless all is well: the cause, a semicolon, and the remedy."""

    def __str__(self) -> str:
        return f"{self.level:<5}{printable(self.subject)}: {printable(self.text)}"
