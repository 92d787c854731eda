import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp_ext.arrays.ring import Ring


@given(st.integers(1, 9), st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12))))
def test_behaves_like_a_bounded_list(capacity, steps):
    ring, twin = Ring(capacity, 2), []
    rng = np.random.default_rng(0)
    for offered, asked in steps:
        rows = rng.normal(size=(offered, 2))
        rows.flags.writeable = False
        fits = min(offered, capacity - len(twin))
        assert ring.write(rows) == fits
        twin += rows[:fits].tolist()
        assert (len(ring), ring.capacity) == (len(twin), capacity)
        assert ring.read(asked).tolist() == twin[:asked]
        del twin[:asked]


def test_refuses_what_does_not_fit_its_shape():
    with pytest.raises(ValueError, match="0 x 2"):
        Ring(0, 2)
    with pytest.raises(ValueError, match="2 channels"):
        Ring(4, 2).write(np.zeros((1, 3)))
    with pytest.raises(ValueError, match="-1 rows"):
        Ring(4, 2).read(-1)
