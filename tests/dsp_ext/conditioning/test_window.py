"""The blind window search against the figures of its source."""

import pytest

from benchmarks.windows import Case, ecg, tones


def test_the_blind_window_is_near_the_best():
    result = Case(ecg, 1000, 5, 41).run()
    assert 15 <= result["blind window"] <= 23
    assert result["blind"] >= max(5 + 9, result["best"] - 1)
    assert result["criterion"] == pytest.approx(5, abs=1.5)


@pytest.mark.parametrize(
    ("case", "least_db"),
    [
        (Case(ecg, 1000, 10, 41), 18.5),
        (Case(ecg, 1000, 5, 41, hit=0.25), 5 + 8),
        (Case(tones, 40_000, 0, 101), 14),
    ],
)
def test_it_reaches_the_published_gains(case, least_db):
    assert case.run()["blind"] >= least_db
