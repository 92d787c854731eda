from collections.abc import Sequence

from firmware_protocol.scanner import Scanner

def encode(counter: int, counts: Sequence[int], accel: Sequence[int] = ...) -> bytes: ...

class Decoder(Scanner):
    """A row is eight channels and the latest x, y and z (NaN after 0.1 s), all in counts."""
