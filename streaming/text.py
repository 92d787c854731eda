"""Text from devices, files and brokers, made safe to show."""


def printable(text: str) -> str:
    """`text` with control characters replaced, so it cannot steer a terminal or forge a log."""
    return "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in text)
