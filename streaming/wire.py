"""Messages as msgpack maps and as JSON."""

import dataclasses
import json
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import msgpack
import numpy as np
from pydantic import BaseModel, ConfigDict, create_model

from streaming import messages
from streaming.messages import Block, Event, Message
from streaming.packing import MapPacker

MAX_PAYLOAD_BYTES = 1 << 20

TYPES: dict[str, type[Message]] = {
    cls.kind: cls
    for cls in vars(messages).values()
    if isinstance(cls, type) and issubclass(cls, Message) and hasattr(cls, "kind")
}
_FIELDS = {k: ["kind", *(f.name for f in dataclasses.fields(cls))] for k, cls in TYPES.items()}
_PACKERS = {kind: MapPacker(names).pack for kind, names in _FIELDS.items()}


def encode(message: Message) -> bytes:
    if type(message) is Event:  # Each has fields of its own.
        return msgpack.packb(_READERS[message.kind](message))
    return _PACKERS[message.kind](message)


def to_json(message: Message) -> str:
    """One line of JSON. A block's `data` is a list of rows, with null where a value is unknown."""
    fields = _READERS[message.kind](message)
    fields["t"] = round(message.t, 6)
    if isinstance(message, Block):
        fields["data"] = [
            [float(f"{value:.9g}") if math.isfinite(value) else None for value in row]
            for row in message.data.tolist()
        ]
    return json.dumps(fields, allow_nan=False)


def decode(payload: bytes) -> Message:
    """Raises ValueError unless `payload` is a message. Fields that it does not know are ignored."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"a payload of {len(payload)} bytes is over the limit")
    try:
        received = msgpack.unpackb(payload)
        cls = TYPES[received.pop("kind")]
    except (msgpack.UnpackException, AttributeError, KeyError, TypeError) as error:
        raise ValueError("not a message of a known kind") from error
    if cls is Event:
        own = [key for key in received if key not in _FIELDS[Event.kind]]
        received["details"] = {key: received.pop(key) for key in own}
    fields = _schema(cls.kind).model_validate(received).__dict__
    if issubclass(cls, Block):
        if fields["rate"] <= 0 or not fields["channels"]:
            raise ValueError("a block needs a rate and channels")
        samples = np.frombuffer(bytearray(fields["data"]), "<f4")
        fields["data"] = samples.reshape(-1, len(fields["channels"]))
    return cls(**fields)


def _reader(kind: str) -> Callable[[Message], dict[str, Any]]:
    """Gives a message's fields. It is written out for speed, as a dataclass's `__init__` is."""
    items = (
        "**m.details" if name == "details" else f"{name!r}: m.{name}" for name in _FIELDS[kind]
    )
    return eval(f"lambda m: {{{', '.join(items)}}}")  # type: ignore[no-any-return]


_READERS = {kind: _reader(kind) for kind in TYPES}


@cache
def _schema(kind: str) -> type[BaseModel]:
    """Checks the types of a received map against the message's annotations."""
    fields: dict[str, Any] = {
        f.name: (bytes, ...) if f.name == "data" else (f.type, _default(f))
        for f in dataclasses.fields(TYPES[kind])
    }
    return create_model(kind, __config__=ConfigDict(allow_inf_nan=False), **fields)


def _default(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return ... if field.default is dataclasses.MISSING else field.default
