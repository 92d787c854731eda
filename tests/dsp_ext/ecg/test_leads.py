"""The detector's filtering stage against a twin in scipy and NumPy."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from dsp_ext.ecg.qrs.leads import Leads
from tests.dsp_ext.ecg.synthetic import ecg, noise, steady


def twin(lead, leads):
    """Band, power and noise floor at each spot, for one lead."""
    ticks = lead[: len(lead) // leads.step * leads.step].reshape(-1, leads.step).mean(axis=1)
    bridged = np.cumsum(np.nan_to_num(np.diff(ticks, prepend=np.nan)))
    sections = signal.butter(2, (10, 25), "bandpass", fs=leads.tick_hz, output="sos")
    band = signal.sosfilt(sections, bridged)
    power = signal.lfilter(np.ones(leads.window) / leads.window, 1, band**2)

    spots = slice(leads.spot_ticks - 1, None, leads.spot_ticks)
    known = np.isfinite(ticks[spots])
    recent = sliding_window_view(np.r_[np.zeros(16), power[spots][known]], 16)
    floor = np.maximum(np.sort(recent)[:, 6], recent[:, -5:].min(axis=1))
    return np.column_stack([band[spots], power[spots], floor[np.cumsum(known)]])


@pytest.mark.parametrize("rate_hz", [125, 180, 250, 360, 1000])
def test_matches_its_twin(rate_hz):
    wave = ecg(steady(70, 20), 20, rate_hz=rate_hz) + noise(20, 0.1, 3, rate_hz) + 5
    wave[700, 0] = wave[1000:1300, 1] = np.nan
    leads = Leads(rate_hz, 3)
    traced = np.concatenate([leads.trace(block) for block in np.array_split(wave, 97)])
    for index in range(3):
        np.testing.assert_allclose(traced[:, index], twin(wave[:, index], leads), atol=1e-12)
