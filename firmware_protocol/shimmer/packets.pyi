from collections.abc import Sequence

from firmware_protocol.scanner import Scanner

class Decoder(Scanner):
    """A row has a count for each channel. The counter is the time, in packets of `ticks`."""

    def __init__(self, ticks: int, channel_bytes: Sequence[int]) -> None: ...
