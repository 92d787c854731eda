"""The compiled coder against a twin that follows docs/protocol.md word for word."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from firmware_protocol.native import NO_VALUE, rice

WEIGHTS = [(), (1,), (2, -1), (3, -3, 1)]


def field(value, bits):
    return "".join(str(value >> i & 1) for i in range(bits))


def fold(value):
    value = (value + 2**31) % 2**32 - 2**31
    return 2 * value if value >= 0 else -2 * value - 1


def width(value):
    return max(value.bit_length(), 1)


def sized(value):
    return field(width(value) - 1, 5) + field(value, width(value))


def rice_code(value, k):
    q = value >> k
    return "1" * q + "0" + field(value, k) if q < 12 else "1" * 12 + sized(value)


def residuals(x, order):
    return [
        fold(x[i] - sum(w * x[i - 1 - j] for j, w in enumerate(WEIGHTS[min(order, i)])))
        for i in range(len(x))
    ]


def channel_bits(x, order, k):
    values = residuals(x, order)
    if order == 0:
        codes = [field(value, k + 1) for value in values]
    else:
        codes = [sized(values[0])] + [rice_code(value, k) for value in values[1:]]
    return field(order, 2) + field(k, 5) + "".join(codes)


def shortest_bits(x):
    choices = [(0, max(width(fold(value)) for value in x) - 1)]
    for order in (1, 2, 3) if len(x) > 1 else ():
        g = sum(map(width, residuals(x, order)[1:])) // (len(x) - 1)
        choices += [(order, k) for k in (g - 1, g) if k < 32]
    return min((channel_bits(x, *choice) for choice in choices), key=len)


def to_bytes(bits):
    return int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")


def expanded(data, shape):
    return rice.expand(data, *shape)


def test_counts_are_scaled_unless_they_are_unknown():
    counts = np.array([[3, NO_VALUE], [NO_VALUE + 1, 0]], np.int32)
    expected = np.where(counts == NO_VALUE, np.nan, counts * 0.1)
    np.testing.assert_array_equal(rice.to_values(counts, 0.1), expected)


@st.composite
def blocks(draw):
    """Noise of any size, summed up to three times so that each predictor gets its turn."""
    limit = 2 ** draw(st.integers(0, 31))
    shape = st.tuples(st.integers(1, 30), st.integers(1, 3))
    counts = draw(arrays(np.int32, shape, elements=st.integers(-limit, limit - 1)))
    for _ in range(draw(st.integers(0, 3))):
        counts = counts.cumsum(axis=0, dtype=np.int32)
    return counts


@given(blocks())
def test_matches_the_twin_and_round_trips(counts):
    data = rice.compress(counts)
    assert data == to_bytes("".join(shortest_bits(x) for x in counts.T.tolist()))
    assert np.array_equal(expanded(data, counts.shape), counts)


@given(blocks(), st.integers(1, 3), st.integers(0, 31))
def test_expands_whatever_order_and_k_a_device_chooses(counts, order, k):
    data = to_bytes("".join(channel_bits(x, order, k) for x in counts.T.tolist()))
    assert np.array_equal(expanded(data, counts.shape), counts)


def test_refuses_data_of_the_wrong_length():
    data = rice.compress(np.arange(40, dtype=np.int32).reshape(20, 2))
    for wrong in [data + b"\0", *(data[:size] for size in range(len(data)))]:
        with pytest.raises(ValueError, match="do not end"):
            expanded(wrong, (20, 2))


@pytest.mark.parametrize("shape", [(0, 1), (256, 1), (1, 0), (1, 17)])
def test_refuses_shapes_beyond_its_buffers(shape):
    with pytest.raises(ValueError, match="cannot hold"):
        rice.compress(np.zeros(shape, np.int32))
    with pytest.raises(ValueError, match="cannot hold"):
        expanded(b"", shape)
