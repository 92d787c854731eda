import numpy as np
import pytest
from scipy import signal

from dsp_ext.kernels.biquads import filter_rows

SOS = signal.butter(3, [0.01, 0.3], "bandpass", output="sos")


@pytest.mark.parametrize("channels", [1, 2, 3, 4, 7, 8])
def test_matches_scipy(channels):
    rng = np.random.default_rng(0)
    rows, state = rng.normal(size=(300, channels)), rng.normal(size=(3, 2, channels))
    expected, expected_state = signal.sosfilt(SOS, rows, axis=0, zi=state)
    np.testing.assert_allclose(filter_rows(SOS, state, rows), expected, atol=1e-10)
    np.testing.assert_allclose(state, expected_state, atol=1e-10)


def test_refuses_a_state_of_the_wrong_shape():
    with pytest.raises(ValueError, match="do not fit"):
        filter_rows(SOS, np.zeros((3, 2, 1)), np.zeros((5, 2)))
