"""The pulse's landmarks, and the models of blood pressure."""

import numpy as np
import pytest

from dsp_ext.methods.landmarks import FEATURES, find_landmarks, summarise
from dsp_ext.methods.pressure import EXTENDED, RETAINED, fit_regression, train_network

RATE_HZ = 125
BEATS_S = np.arange(1.0, 32)
TIME_S = np.arange(34 * RATE_HZ) / RATE_HZ


def pulses(delay_s=0.0, dicrotic=0.4):
    phase_s = (TIME_S - delay_s - 0.1) % 1
    humps = [np.exp(-(((phase_s - at_s) / 0.08) ** 2)) for at_s in (0.2, 0.45)]
    return humps[0] + dicrotic * humps[1] + 0.2 * np.sin(np.pi * phase_s**0.431)


def features(wave, normal=1.0):
    peaks = np.rint((BEATS_S + 0.3) * RATE_HZ).astype(int)
    found = [find_landmarks(wave, peak, peak + RATE_HZ, RATE_HZ) for peak in peaks]
    summary = summarise([f for f in found if f], BEATS_S, np.full(len(BEATS_S), normal))
    return summary and summary.features


def test_the_landmarks_lie_where_the_shape_puts_them():
    found = dict(zip(FEATURES, features(pulses()), strict=True))
    times_s = [found[f"ptt{number}"] for number in (1, 2, 3, 4, 7, 8, 9)]
    assert times_s == pytest.approx([0.1, 0.243, 0.3, 0.357, 0.44, 0.493, 0.548], abs=0.012)
    assert found["ag"] < found["ah"] < found["ai"] < found["ad"] < 1


def test_a_delay_moves_only_the_arrival_times():
    change = features(pulses(0.02)) - features(pulses())
    assert change[:9] == pytest.approx(0.02, abs=1 / RATE_HZ)
    assert change[9:] == pytest.approx(0, abs=0.02)


def test_gain_offset_and_polarity_change_nothing():
    assert features(5e4 - 300 * pulses()) == pytest.approx(features(pulses()))


def test_a_pulse_without_a_notch_lacks_the_last_three_landmarks():
    found = features(np.sin(np.pi * ((TIME_S - 0.1) % 1) ** 0.6) ** 2)
    assert np.isnan(found[:9]).tolist() == [False] * 6 + [True] * 3


def test_noise_a_flat_line_and_ectopic_beats_give_no_features():
    assert features(np.random.default_rng(0).normal(size=len(TIME_S))) is None
    assert features(0 * TIME_S) is None
    assert features(pulses(), normal=0.0) is None


def examples(count, seed):
    return np.random.default_rng(seed).uniform(0.2, 0.3, (count, len(FEATURES)))


def test_the_regressions_recover_known_coefficients():
    def simple(rows):
        return [260, 160] - np.outer(rows[:, 2], [600, 350])

    def extended(rows):
        return simple(rows) + (rows[:, [0, 3]] - 0.25) * [100, -80]

    known, new = examples(40, 1), examples(20, 2)
    assert fit_regression(known, simple(known)).estimate(new) == pytest.approx(simple(new), abs=0.2)
    model = fit_regression(known, extended(known), EXTENDED)
    assert model.estimate(new) == pytest.approx(extended(new), abs=0.2)


def test_a_model_says_nothing_far_from_its_examples_or_without_a_feature():
    model = fit_regression(np.full((3, 32), 0.3), np.array([[118.0, 78], [120, 80], [122, 82]]))
    found = model.estimate(np.outer([0.32, 0.4, np.nan], np.ones(32)))
    assert found[0] == pytest.approx([120, 80])
    assert np.isnan(found[1:]).all()


def test_the_network_learns_a_curve_that_no_line_fits():
    def true(rows):
        return np.add([110, 70], np.outer(abs(rows[:, 0] - 0.25), [800, 400]))

    known, new = examples(120, 1), examples(50, 2)
    known[:, 1:] = new[:, 1:] = 0.25
    model = train_network(known, true(known))
    assert (model.inputs, sum(layer.size for layer in model.layers)) == (RETAINED, 9602)
    assert abs(model.estimate(new) - true(new)).mean() < 0.25 * true(new).std(axis=0).mean()
