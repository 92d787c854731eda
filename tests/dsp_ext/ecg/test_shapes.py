import numpy as np
import pytest

from dsp_ext.ecg.qrs.shapes import correlations


@pytest.mark.parametrize("length", [3, 32, 33, 35])
@pytest.mark.parametrize("lags", [1, 7, 8, 9, 27])
def test_correlations_match_numpy(length, lags):
    rng = np.random.default_rng(0)
    span, shape = rng.normal(size=length + lags - 1), rng.normal(size=length)
    np.testing.assert_allclose(correlations(span, shape), np.correlate(span, shape), atol=1e-12)
