import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from dsp_ext.fetal import algebra

WAVES = np.random.default_rng(0).normal(size=(3, 200))
BLOCKS = WAVES.reshape(3, 4, 50)
COVARIANCES = np.einsum("cbt,dbt->bcd", BLOCKS, BLOCKS, order="C") / 50


def test_sums_over_blocks():
    assert_allclose(algebra.energies(WAVES, 50), (BLOCKS**2).sum(axis=2))
    assert_allclose(algebra.covariances(WAVES, 50), COVARIANCES)


def test_each_block_gets_its_own_matrix_or_gain():
    mixed = np.einsum("bcd,dbt->cbt", COVARIANCES[:, :2], BLOCKS).reshape(2, -1)
    assert_allclose(algebra.mix(COVARIANCES[:, :2].copy(), WAVES), mixed)
    for gains in (WAVES[:, :4].copy(), WAVES[:1, :4]):
        assert_allclose(algebra.scale(WAVES, gains), WAVES * np.repeat(gains, 50, axis=1))


def test_autocorrelations():
    expected = [toeplitz(np.correlate(wave, wave, "full")[199:204]) for wave in WAVES]
    assert_allclose(algebra.autocorrelations(WAVES, 4), expected)


def test_periodic_products_pair_samples_of_one_phase():
    beats = np.array([5, 40, 83, 120, 199])
    later = np.rint(np.interp(np.arange(5, 120), beats[:-1], beats[1:])).astype(int)
    assert_allclose(algebra.periodic_products(WAVES, beats), WAVES[:, 5:120] @ WAVES[:, later].T)


def test_inverses():
    assert_allclose(algebra.inverses(COVARIANCES), np.linalg.inv(COVARIANCES))


@pytest.mark.parametrize(
    "matrix",
    [COVARIANCES[0], np.ones((4, 4)), np.zeros((2, 2)), WAVES[:, :8].T @ WAVES[:, :8] - 1],
)
def test_eigen_equals_lapack(matrix):
    values, axes = algebra.eigen(matrix)
    assert_allclose(values, np.linalg.eigvalsh(matrix)[::-1], atol=1e-12)
    assert_allclose(axes @ matrix @ axes.T, np.diag(values), atol=1e-12)
    assert_allclose(axes @ axes.T, np.eye(len(matrix)), atol=1e-12)


def test_matrices_with_common_axes_are_made_diagonal():
    axes = np.linalg.qr(WAVES[:, :3]).Q
    matrices = axes * WAVES.T[:5, None, :] @ axes.T
    turned = matrices.copy()
    rotation = algebra.diagonalise(turned, 4)
    assert_allclose(rotation @ matrices @ rotation.T, turned, atol=1e-12)
    assert_allclose(turned * (1 - np.eye(3)), 0, atol=1e-9)


def test_arrays_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="whole number"):
        algebra.energies(WAVES, 60)
    with pytest.raises(ValueError, match="do not fit"):
        algebra.mix(COVARIANCES, WAVES[:2])
    with pytest.raises(ValueError, match="do not fit"):
        algebra.scale(WAVES, np.ones((2, 4)))
    with pytest.raises(ValueError, match="within the waves"):
        algebra.periodic_products(WAVES, np.array([5, 40, 200]))
    with pytest.raises(ValueError, match="square"):
        algebra.eigen(WAVES)
