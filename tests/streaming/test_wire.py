import json
import struct
from types import SimpleNamespace

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streaming import Event, Vital, Wave, decode
from streaming.packing import MapPacker
from streaming.wire import encode, to_json

ENVELOPE = {"bed": "b", "device": "d", "t": 1.7e9 + 0.25, "run": "r", "seq": 3}
BLOCK = {"signal": "ecg", "rate": 250.0, "channels": ["I", "II"], "unit": "mV"}
WAVE = Wave(**ENVELOPE, **BLOCK, data=np.array([[1, 2], [3, np.nan]], np.float32))


def test_a_block_is_a_plain_map_with_little_endian_floats_sample_by_sample():
    data = struct.pack("<4f", 1, 2, 3, np.nan)
    assert msgpack.unpackb(encode(WAVE)) == {"kind": "wave", **ENVELOPE, **BLOCK, "data": data}
    assert WAVE.topic == "vitalgate/v1/beds/b/d/wave/ecg"
    np.testing.assert_array_equal(decode(encode(WAVE)).data, WAVE.data)


EDGES = [0, 127, 128, 255, 256, 65535, 65536, 2**32 - 1, 2**32, -1, "x" * 31, "x" * 32, "é" * 16]
VALUES = st.recursive(
    st.sampled_from([*EDGES, None, True, np.float64(2), {"a": 1}]) | st.floats() | st.text(),
    lambda values: st.lists(values, max_size=17).map(tuple),
)


@given(st.lists(VALUES, max_size=17))
def test_attributes_are_packed_as_the_library_packs_them(values):
    fields = {f"field_{n}": value for n, value in enumerate(values)}
    assert MapPacker(list(fields)).pack(SimpleNamespace(**fields)) == msgpack.packb(fields)


@pytest.mark.parametrize("rows", [0, 31, 32, 8191, 8192])
@pytest.mark.parametrize("form", [("<f4", "C"), ("<f4", "F"), (">f4", "C"), ("<f8", "C")])
def test_samples_of_any_size_and_form_are_packed_alike(rows, form):
    data = np.arange(2 * rows, dtype="<f4").reshape(-1, 2)
    packed = MapPacker(["data"]).pack(SimpleNamespace(data=data.astype(*form)))
    assert packed == msgpack.packb({"data": data.tobytes()})


def test_an_events_details_stand_beside_its_name():
    event = Event(**ENVELOPE, name="gap", details={"samples": 5})
    assert msgpack.unpackb(encode(event))["samples"] == 5
    assert decode(encode(event)).details == {"samples": 5}
    assert event.topic == "vitalgate/v1/beds/b/d/event"


def test_json_has_null_for_what_is_unknown():
    assert json.loads(to_json(WAVE))["data"] == [[1, 2], [3, None]]


def test_fields_from_a_later_version_are_ignored():
    fields = {"name": "spo2", "value": None, "unit": "%", "quality": 0}
    vital = decode(msgpack.packb({"kind": "vital", **ENVELOPE, **fields, "new": 1}))
    assert isinstance(vital, Vital)
    assert vital.value is None


@pytest.mark.parametrize(
    "change",
    [{"kind": "x"}, {"t": "now"}, {"t": np.nan}, {"rate": 0}, {"channels": []}, {"data": b"1234"}],
)
def test_a_malformed_map_is_a_value_error(change):
    with pytest.raises(ValueError):  # noqa: PT011
        decode(msgpack.packb(msgpack.unpackb(encode(WAVE)) | change))


@given(st.integers(0, len(encode(WAVE))), st.binary(max_size=20))
def test_damaged_bytes_give_a_message_or_a_value_error(at, noise):
    payload = encode(WAVE)
    try:
        message = decode(payload[:at] + noise + payload[at + len(noise) :])
    except ValueError:
        return
    assert message.data.shape[1] == len(message.channels)
