import numpy as np
import pytest

from acquisition.pipeline.clock import DeviceClock


def errors_s(host_s, device_s, delays_s):
    clock = DeviceClock()
    clock.tolerance = 0.01
    errors = []
    for host, device, delay in zip(host_s, device_s, delays_s, strict=True):
        clock.observe(device, host + delay)
        errors.append(clock.to_host_s(device) - host)
    return np.array(errors)


@pytest.mark.parametrize("drift_ppm", [-5000, -100, 0, 100, 5000])
def test_it_finds_the_clock_under_the_jitter(drift_ppm):
    host_s = np.arange(0, 900, 0.04)
    delays_s = np.random.default_rng(1).uniform(0, 0.05, len(host_s))
    errors = errors_s(host_s + 1e6, 77 + host_s * (1 + drift_ppm / 1e6), delays_s)
    assert np.abs(errors[host_s > 30]).max() < 0.003


def test_a_stall_does_not_move_it():
    host_s = np.arange(0, 120, 0.04)
    delays_s = np.where((host_s > 60) & (host_s < 70), 70 - host_s, 0.0)
    assert np.abs(errors_s(host_s, host_s, delays_s)).max() < 1e-6


def test_it_fits_anew_after_a_long_absence():
    host_s = np.concatenate([np.arange(0, 5, 0.04), np.arange(86_400, 86_405, 0.04)])
    errors = errors_s(host_s, host_s * (1 - 1e-4), np.zeros(len(host_s)))
    assert abs(errors[-1]) < 0.001
