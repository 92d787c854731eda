import numpy as np
import pytest

from acquisition.training.stage_files import read_pulses
from benchmarks.methods.oriented import agreement
from dsp_ext.methods.oriented import express_score, transform
from dsp_ext.methods.pulse_classes import Classifier, cut_pulse, learn_templates, normalise

TIME = np.linspace(0, 1, 100)
SHAPES = [np.sin(np.pi * TIME**skew) ** 2 for skew in (0.4, 1.0, 2.0)]


def basis(power, values):
    digits = np.arange(3**power)[:, None] // 3 ** np.arange(power) % 3
    return np.array(values)[digits @ digits.T % 3]


@pytest.mark.parametrize("power", range(7))
def test_the_fast_transform_equals_the_matrices_and_returns_exactly(power):
    values = np.random.default_rng(power).integers(-(2**31), 2**31, (4, 3**power))
    for dual, entries in ((False, (1, 0, -1)), (True, (1, 1, -2))):
        spectrum = transform(values, dual=dual)
        assert np.array_equal(spectrum, values @ basis(power, entries))
        assert np.array_equal(transform(spectrum, dual=not dual), 3**power * values)


def test_what_cannot_be_exact_is_refused():
    with pytest.raises(ValueError, match="power of 3"):
        transform(np.zeros(10, int))
    with pytest.raises(ValueError, match="too large"):
        transform(np.full(9, -(2**62)))
    with pytest.raises(TypeError):
        transform(np.full(9, 0.5))


def test_the_express_check_answers_to_the_ideal_pulse_alone_wherever_it_starts():
    functions = basis(2, (1.0, 0.0, -1.0))
    assert [express_score(function) for function in functions] == [0] * 6 + [1, 0, 0]
    assert express_score(5 * np.roll(functions[6], 4)) == 1


def test_shape_polarity_and_strength_are_told_apart():
    classifier = Classifier(np.array([normalise(shape, 9) for shape in SHAPES]), strong_from=2)
    for number, shape in enumerate(SHAPES, 1):
        for gain in (1, -1, 3, -3):
            found = classifier.classify(gain * shape)
            assert (found.shape, found.positive, found.strong) == (number, gain > 0, abs(gain) > 2)
            assert found.similarity > 0.98


def test_learning_finds_the_shapes_with_the_commonest_first():
    random = np.random.default_rng(1)
    pulses = [SHAPES[k] + random.normal(0, 0.03, 100) for k in [0] * 20 + [1] * 40 + [2] * 30]
    templates, height = learn_templates(pulses, 3, 27)
    assert templates == pytest.approx(
        np.array([normalise(SHAPES[k], 27) for k in (1, 2, 0)]), abs=0.06
    )
    assert height == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pulse_is_cut_from_foot_to_foot_unless_part_is_unknown(sign):
    wave = 7 + sign * np.tile(SHAPES[0][:-1], 3)
    peak = 99 + int(np.argmax(SHAPES[0]))
    assert cut_pulse(wave, peak, peak + 99, 125) == pytest.approx(sign * SHAPES[0])
    wave[150] = np.nan
    assert cut_pulse(wave, peak, peak + 99, 125) is None


def test_classes_of_real_pulses_agree_with_matching_in_time(data):
    pulses = read_pulses(data / "bidmc/bidmc01.hea", "PLETH")
    pulses += read_pulses(data / "bidmc/bidmc05.hea", "PLETH")
    templates, strong_from = learn_templates(pulses[::2], 3, 27)
    assert agreement(Classifier(templates, strong_from, 0), templates, pulses[1::2]) > 0.995
    usual = Classifier(templates, strong_from)
    assert agreement(usual, templates, pulses[1::2]) > 0.9
    assert usual.saved_share > 0.11
