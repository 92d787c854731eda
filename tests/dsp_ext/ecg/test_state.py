"""The activity kernel against its twin in NumPy."""

import numpy as np
import pytest

from dsp_ext.ecg.activity import activity
from tests.dsp_ext.ecg.synthetic import noise


def test_activity_matches_its_twin():
    rows = noise(2, 1, channels=3)[:412]
    rows[70:75, 0] = rows[162:200, 1] = np.nan
    swing = np.abs(rows[12:] - rows[:-12]).reshape(8, 50, 3)
    roughness = np.abs(np.diff(rows[10:], 2, axis=0)).reshape(8, 50, 3)
    twin = np.array([np.fmax.reduce(swing, axis=1), np.fmax.reduce(roughness, axis=1)])
    twin[:, 3, 1] = np.nan
    np.testing.assert_allclose(activity(rows, 50, 12), twin)


def test_activity_refuses_too_few_rows():
    with pytest.raises(ValueError, match="5 rows"):
        activity(np.zeros((5, 1)), 50, 12)
