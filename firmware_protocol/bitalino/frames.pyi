from collections.abc import Sequence

from firmware_protocol.scanner import Scanner

def frame_bytes(channels: int) -> int: ...
def encode(counter: int, counts: Sequence[int], digital: int = 0) -> bytes: ...

class Decoder(Scanner):
    """A row is the selected channels' counts, then I1, I2, O1 and O2 as bits 3 to 0."""

    def __init__(self, channels: int) -> None: ...
