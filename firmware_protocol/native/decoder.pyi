from firmware_protocol.native.messages import Message

class Decoder:
    @property
    def bad_frames(self) -> int:
        """Frames dropped for their length, CRC or format."""

    def feed(self, data: bytes | bytearray) -> list[Message]: ...
