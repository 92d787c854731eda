from firmware_protocol.scanner import Scanner

def encode(faults: int, wave: int, pulse: int, spo2: int) -> bytes: ...

class Decoder(Scanner):
    """A row has the fields of `Column`."""

    def __init__(self) -> None: ...
