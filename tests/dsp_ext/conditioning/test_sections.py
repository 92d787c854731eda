import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from dsp_ext.conditioning import BANDS, Band, sections


def assert_same_response(ours, theirs):
    omega, expected = signal.sosfreqz(theirs, np.geomspace(1e-3, 3, 200))
    np.testing.assert_allclose(sections.response(ours, np.exp(1j * omega)), expected, atol=1e-8)


@pytest.mark.parametrize(("order", "edge_hz", "kind"), [(2, 0.5, "high"), (4, 40, "low")])
def test_butterworth_matches_scipy(order, edge_hz, kind):
    ours = sections.butterworth(order, edge_hz, 250, high_pass=kind == "high")
    assert_same_response(ours, signal.butter(order, edge_hz, kind, fs=250, output="sos"))


def test_notch_matches_scipy():
    assert_same_response(sections.notch(60, 3, 500), np.hstack(signal.iirnotch(60, 20, 500))[None])


def test_steady_state_is_where_a_long_tone_leaves_the_filter():
    sos = sections.design(BANDS["abdominal"], 50)
    tone = np.exp(0.3j * np.arange(-5000, 0))
    _, state = signal.sosfilt(sos, tone, zi=np.zeros((len(sos), 2)))
    np.testing.assert_allclose(sections.steady_state(sos, np.exp(0.3j)), state, atol=1e-9)


def test_only_harmonics_that_matter_are_notched():
    tones = {name: sections.mains_tones_hz(band, 50) for name, band in BANDS.items()}
    assert tones == {"ecg": [50], "ppg": [], "abdominal": [50, 100, 150], "accel": []}


@pytest.mark.parametrize(
    "values", [(250, 0.5, 125), (250, 40, 40), (250, 0, 40), (0, None, 1), (250, np.nan, 40)]
)
def test_impossible_bands_are_refused(values):
    with pytest.raises(ValueError, match="must"):
        Band(*values)


def test_conditioning_does_not_import_scipy():
    code = "import sys, dsp_ext.conditioning; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
