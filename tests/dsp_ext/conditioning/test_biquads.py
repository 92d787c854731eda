import numpy as np
import pytest
from scipy import signal

from dsp_ext.conditioning.biquads import filter_rows

SOS = signal.butter(3, [0.1, 0.3], "bandstop", output="sos")
SOS[:, 2] = SOS[:, 0]  # scipy leaves them a rounding error apart


@pytest.mark.parametrize("channels", [1, 2, 3, 4, 7, 8, 15])
@pytest.mark.parametrize("sections", [1, 2, 3, 5, 8, 11])
@pytest.mark.parametrize("count", [1, 4, 5, 300])
def test_matches_scipy(channels, sections, count):
    rng = np.random.default_rng(0)
    sos = np.resize(SOS, (sections, 6))
    rows, state = rng.normal(size=(count, channels)), rng.normal(size=(sections, 2, channels))
    expected, expected_state = signal.sosfilt(sos, rows, axis=0, zi=state)
    np.testing.assert_allclose(filter_rows(sos, state, rows), expected, atol=1e-10)
    np.testing.assert_allclose(state, expected_state, atol=1e-10)


def test_refuses_a_state_of_the_wrong_shape():
    with pytest.raises(ValueError, match="do not fit"):
        filter_rows(SOS, np.zeros((3, 2, 1)), np.zeros((5, 2)))


def test_refuses_a_section_that_it_would_get_wrong():
    with pytest.raises(ValueError, match="b2 equal to b0"):
        filter_rows(np.array([[1.0, 0, -1, 1, 0, 0]]), np.zeros((1, 2, 1)), np.zeros((5, 1)))


def test_no_sections_pass_everything():
    rows = np.arange(10.0).reshape(5, 2)
    np.testing.assert_array_equal(filter_rows(SOS[:0], np.zeros((0, 2, 2)), rows), rows)
