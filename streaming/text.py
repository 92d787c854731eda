"""Text from devices, files and brokers, made safe to show."""

import re

# What people write and `str.isprintable` refuses: wide and no-break spaces, the joiners of
# Persian and of emoji, and emoji that are newer than this Python.
_WRITTEN = re.compile("[\xa0\u2000-\u200a\u200c\u200d\u202f\u3000\U0001f000-\U0001faff]")


def printable(text: str) -> str:
    """`text` with control characters replaced, so it cannot steer a terminal or forge a log."""
    return "".join(
        c if c.isprintable() or _WRITTEN.match(c) else "\N{REPLACEMENT CHARACTER}" for c in text
    )
