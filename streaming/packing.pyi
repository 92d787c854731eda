from collections.abc import Sequence

class MapPacker:
    def __init__(self, names: Sequence[str]) -> None: ...
    def pack(self, source: object) -> bytes:
        """An array goes as the bytes of its values, as little-endian 32-bit floats in C order."""
