from collections.abc import Sequence

from firmware_protocol.scanner import Scanner

def encode(row: Sequence[int]) -> bytes: ...

class Decoder(Scanner):
    """A row has the fields of `Column`. Text, and frames of other types, are passed over."""
