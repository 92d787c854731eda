import numpy as np
import pytest

from dsp_ext.fetal.bispectrum import upper_edge_hz
from dsp_ext.fetal.cross_channels import cross, widen
from dsp_ext.fetal.noise import shrink
from dsp_ext.fetal.separation import jade, periodic_components


def pulses(beats, size=5000):
    return np.exp(-0.5 * ((np.arange(size)[:, None] - beats) / 3) ** 2).sum(axis=1)


@pytest.mark.parametrize(("gain", "shift_s"), [(1, 0), (1e-3, 0.3)])
def test_the_band_ends_10_hz_above_the_last_coupled_tone(gain, shift_s):
    times_s = np.arange(60_000) / 1000 + shift_s
    wave = sum(np.cos(2 * np.pi * tone_hz * times_s) for tone_hz in (39.0625, 78.125))
    wave += np.random.default_rng(0).normal(0, 0.1, len(wave))
    assert upper_edge_hz(gain * wave[None], 1000) == 49.0625


def test_jade_separates_a_mixture():
    rng = np.random.default_rng(0)
    sources = np.stack([rng.laplace(size=5000), rng.uniform(-1, 1, 5000), rng.normal(size=5000)])
    leads = rng.normal(size=(3, 3)) @ sources
    likeness = np.abs(np.corrcoef(jade(leads) @ leads, sources)[:3, 3:])
    assert likeness.max(axis=0).min() > 0.99


def test_the_first_periodic_component_is_the_heart_whose_beats_are_given():
    rng = np.random.default_rng(0)
    hearts = [np.cumsum(rng.integers(n, n + 5, 5000 // (n + 5))) for n in (190, 105)]
    sources = np.stack([*map(pulses, hearts), rng.normal(size=5000)])
    leads = rng.normal(size=(3, 3)) @ (sources - sources.mean(axis=1, keepdims=True))
    for beats, source in zip(hearts, sources, strict=False):
        assert abs(np.corrcoef(periodic_components(leads, beats)[0] @ leads, source)[0, 1]) > 0.99


def test_shrinkage_removes_noise():
    clean = pulses(np.arange(50, 4800, 107), 4800)
    noise = np.random.default_rng(0).normal(0, 0.1, 4800)
    assert np.std(shrink(clean + noise, 1) - clean) < 0.7 * noise.std()


def test_cross_channels_take_the_other_leads_sign():
    pair = np.array([[-8.0] * 9, [1.0] * 9])
    np.testing.assert_allclose(cross(pair)[:, 4], [4, -2])


def test_only_two_leads_are_widened():
    known = np.ones((3, 9), dtype=bool)
    known[1, 4] = False
    waves, widened = widen(np.ones((2, 9)), known[:2])
    assert widened[:, 4].tolist() == [True, *[False] * 5] == (waves[:, 4] != 0).tolist()
    assert len(widen(np.ones((3, 9)), known)[0]) == 3
