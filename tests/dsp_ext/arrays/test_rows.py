import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from dsp_ext.arrays.rows import as_float32, has_hole, has_unknown, joined, place, reaches, scaled

VALUES = st.sampled_from([np.nan, np.inf, -2.0, 2.0]) | st.floats(-3, 3)
LAYOUTS = st.sampled_from([np.array, np.asfortranarray, np.flipud, lambda rows: rows.astype(">f8")])
BLOCKS = st.builds(
    lambda rows, lay_out: lay_out(rows),
    arrays(np.float64, st.tuples(st.integers(0, 5), st.just(3)), elements=VALUES),
    LAYOUTS,
)


@given(BLOCKS, BLOCKS)
def test_each_equals_its_numpy_twin_in_any_layout(block, other):
    assert has_unknown(block) == np.isnan(block).any()
    assert reaches(block, -2, 2) == (np.abs(block) >= 2).any()
    np.testing.assert_array_equal(scaled(block, (2, 0), 0.3), block[:, [2, 0]] * 0.3)
    np.testing.assert_array_equal(joined([block, other]), np.concatenate([block, other]))
    np.testing.assert_array_equal(as_float32(block), block.astype(np.float32), strict=True)
    target, expected = np.zeros((7, 3)), np.zeros((7, 3))
    place(target, 2, block)
    expected[2 : 2 + len(block)] = block
    np.testing.assert_array_equal(target, expected)


def test_wrong_shapes_are_refused():
    block = np.zeros((2, 3))
    with pytest.raises(IndexError, match="no column 3"):
        scaled(block, (0, 3), 1.0)
    with pytest.raises(ValueError, match="expected 3 channels, got 2"):
        joined([block, block[:, :2]])
    with pytest.raises(ValueError, match="do not fit at row 1"):
        place(block.copy(), 1, block)
    with pytest.raises(ValueError, match="C order"):
        place(np.asfortranarray(block), 0, block)
    with pytest.raises(ValueError, match="no blocks"):
        joined([])
    with pytest.raises(ValueError, match="expected shape"):
        has_unknown(block[0])


def test_a_hole_is_a_row_that_no_channel_knows():
    assert not has_hole(np.array([[np.nan, 1], [1, np.nan]]))
    assert has_hole(np.array([[1, 1], [np.nan, np.nan]]))
