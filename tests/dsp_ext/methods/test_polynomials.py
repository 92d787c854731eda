import numpy as np
import pytest
from scipy.signal import savgol_filter

from dsp_ext.methods.bases import slide
from dsp_ext.methods.polynomials import Smoother, polynomials, smooth

ROWS = np.random.default_rng(1).standard_normal((300, 3))


@pytest.mark.parametrize(("window", "degree"), [(13, 4), (13, 6), (5, 0), (51, 3), (1, 0)])
def test_smoothing_equals_savitzky_golay(window, degree):
    expected = savgol_filter(ROWS, window, degree, axis=0)
    assert smooth(ROWS, window, degree) == pytest.approx(expected, abs=1e-9)


def test_the_stream_has_the_published_weights_and_leaves_the_ends_alone():
    impulse, smoother = np.eye(41)[:, [20, 0]], Smoother(13, 4, 2)
    out = np.concatenate([smoother.process(impulse), smoother.flush()])
    half = [110, -198, -135, 110, 390, 600]
    assert 2431 * out[14:27, 0] == pytest.approx([*half, 677, *half[::-1]])
    assert out[:6, 1].tolist() == [1, 0, 0, 0, 0, 0]


def test_each_coefficient_stream_answers_to_its_own_degree():
    basis = polynomials(13, 4)
    assert basis @ basis.T == pytest.approx(np.eye(5), abs=1e-12)
    streams = slide(ROWS, basis)
    assert streams[3, :, 1] == pytest.approx(np.correlate(ROWS[:, 1], basis[3]))
    ramp = slide(np.arange(20.0)[:, None], basis)
    assert (ramp[1] > 0).all()
    assert ramp[2:] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("window", "degree"), [(12, 4), (5, 5), (5, -1), (301, 2)])
def test_impossible_windows_are_refused(window, degree):
    with pytest.raises(ValueError, match="window"):
        smooth(ROWS, window, degree)
