import numpy as np
import pytest

from dsp_ext.motion.sums import Epochs


@pytest.mark.parametrize("size", [1, 7, 260])
def test_epochs_match_numpy_in_any_blocks(size):
    rows = np.random.default_rng(0).normal(size=(260, 3))
    rows[30:35] = rows[50:70] = np.nan
    kernel = Epochs(25)
    found = [e for start in range(0, 260, size) for e in kernel.process(rows[start : start + size])]

    epochs = rows[:250].reshape(10, 25, 3)
    norms = np.linalg.norm(epochs, axis=2)
    expected = np.column_stack(
        [
            np.nanmean(epochs, axis=1),
            np.nanvar(epochs, axis=1).sum(axis=1),
            np.nanmax(norms, axis=1),
            np.nanargmax(norms, axis=1) + 25 * np.arange(10),
        ]
    )
    expected[2, :4] = np.nan  # Most of it is unknown.
    np.testing.assert_allclose(found, expected)


def test_other_than_three_axes_are_refused():
    with pytest.raises(ValueError, match="three axes"):
        Epochs(25).process(np.zeros((1, 2)))
