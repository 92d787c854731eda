import numpy as np
import pytest

from dsp_ext.ppg.upstrokes import Upstrokes

MASK = np.interp(np.arange(-40, 11), [-40, -4, 4, 10], [0.1, 1, 1, 0.3])
WEIGHTS = np.array([[1.0, 0.0], [-0.5, 1.0]])
AHEAD, LEAST = 10, 0.4


def twin(wave):
    slopes = np.gradient(wave)
    for row in range(41, len(wave) - AHEAD - 1):
        weighed = slopes[row - 40 : row + AHEAD + 1] * MASK
        steepest = slopes[row] > 0 and slopes[row] == weighed[MASK == 1].max()
        if steepest and (clearance := slopes[row] / weighed.max()) >= LEAST:
            yield row, clearance


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("size", [1, 7, 2000])
def test_upstrokes_match_the_twin_in_any_blocks(sign, size):
    rows = np.random.default_rng(0).normal(size=(2000, 2)) * 0.1
    rows[:, 0] -= np.arange(2000) % 43 / 20  # A sawtooth, which rises at once.
    kernel = Upstrokes(WEIGHTS, MASK, AHEAD, LEAST, 100, 0.2)
    blocks = (sign * rows[start : start + size] for start in range(0, 2000, size))
    found = [each for block in blocks for each in kernel.process(block) if each[0] > 40]

    mixed = rows @ WEIGHTS
    expected = np.array(list(twin(mixed[:, 0])))
    assert expected[:, 1].min() < 1 == expected[:, 1].max()
    np.testing.assert_allclose([(row, clearance) for row, _, clearance, *_ in found], expected)
    for row, found_sign, _, levels, _ in found:
        assert found_sign == sign
        np.testing.assert_allclose(sign * levels, mixed[row - AHEAD : row + AHEAD + 1])


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="must fit"):
        Upstrokes(WEIGHTS, np.ones(600), AHEAD, LEAST, 100, 0.2)
    with pytest.raises(ValueError, match="must be 1"):
        Upstrokes(WEIGHTS, MASK / 2, AHEAD, LEAST, 100, 0.2)
    with pytest.raises(ValueError, match="expected 2 channels"):
        Upstrokes(WEIGHTS, MASK, AHEAD, LEAST, 100, 0.2).process(np.zeros((1, 3)))
