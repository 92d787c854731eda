import numpy as np
import pytest

from dsp_ext.ecg.averaging import BEFORE_S, MOST_BEATS, Averager
from dsp_ext.ecg.delineation import delineate, st_levels_mv

RATE_HZ = 250
TIMES_S = np.arange(-120, 180) / RATE_HZ
WAVES = {
    "p_peak": (-0.2, 0.12, 0.025),
    "q_peak": (-0.03, -0.12, 0.008),
    "r_peak": (0, 1, 0.01),
    "s_peak": (0.03, -0.22, 0.009),
    "t_peak": (0.25, 0.3, 0.05),
}


def shape(**changes):
    waves = (WAVES | changes).values()
    return sum(mv * np.exp(-0.5 * ((TIMES_S - at) / width) ** 2) for at, mv, width in waves)[
        :, None
    ]


def average(beats, noise_mv=0.005):
    averager, rng = Averager(RATE_HZ), np.random.default_rng(0)
    for second, beat in enumerate(beats):
        averager.add(second, beat + rng.normal(0, noise_mv, beat.shape))
    return averager.average()


def marks_of(beats, noise_mv=0.005, interval_s=1.0):
    marks = delineate(average(beats, noise_mv), [interval_s])
    return {name: mark_s - BEFORE_S for name, mark_s in marks.items()}


@pytest.mark.parametrize("gain", [1, -1, 0.3, 5])
def test_five_peaks_fall_within_10_ms_at_20_db(gain):
    marks = marks_of([gain * shape()] * 32, abs(gain) * shape().std() / 10)
    assert [marks[name] for name in WAVES] == pytest.approx(
        [at_s for at_s, _, _ in WAVES.values()], abs=0.01
    )
    assert list(marks.values()) == sorted(marks.values())


def test_averaging_lowers_noise_by_the_root_of_the_count():
    beat = average([shape()] * MOST_BEATS, 0.02)
    left_mv = (beat.wave - shape()).std()
    assert 20 * np.log10(0.02 / left_mv) == pytest.approx(10 * np.log10(MOST_BEATS), abs=1)


def test_beats_of_another_shape_stay_out():
    beat = average([shape(), shape(), shape(r_peak=(0, -1.5, 0.035))] * 10)
    assert len(beat.beats) == 20
    assert np.ptp(beat.wave - shape()) < 0.02


@pytest.mark.parametrize("beats", [[], [shape()] * 2, [0 * shape()] * 20, [np.nan * shape()] * 20])
def test_too_few_beats_and_noise_have_no_average(beats):
    assert average(beats, 0.05) is None


@pytest.mark.parametrize("before", [0, 7])
def test_a_lead_that_is_off_is_unknown_and_the_others_are_marked(before):
    beats = [np.hstack([shape() * (1 if n < before else np.nan), shape()]) for n in range(10)]
    assert np.isnan(average(beats).wave[:, 0]).all()
    assert marks_of(beats) == pytest.approx(marks_of([shape()] * 10), abs=0.01)


@pytest.mark.parametrize(
    ("wave", "mark", "shift_s"), [("p_peak", "p_onset", -0.12), ("t_peak", "t_end", 0.22)]
)
def test_a_long_pr_or_qt_is_followed(wave, mark, shift_s):
    at_s, *rest = WAVES[wave]
    moved = marks_of([shape(**{wave: (at_s + shift_s, *rest)})] * 20)
    assert moved[mark] - marks_of([shape()] * 20)[mark] == pytest.approx(shift_s, abs=0.015)


def test_a_t_wave_that_runs_into_the_next_beat_has_no_end():
    assert "t_end" not in marks_of([shape(t_peak=(0.38, 0.3, 0.05))] * 20, interval_s=0.52)


def test_absent_waves_are_not_marked():
    marks = marks_of([shape(p_peak=(0, 0, 1), t_peak=(0, 0, 1))] * 20)
    assert not [name for name in marks if name.startswith(("p_", "t_"))]
    assert "qrs_end" in marks


def test_fibrillatory_waves_are_no_p_wave():
    phases = np.random.default_rng(1).uniform(0, 7, 20)
    waves = [0.08 * np.sin(2 * np.pi * 6 * TIMES_S + phase)[:, None] for phase in phases]
    assert "p_onset" not in marks_of([shape(p_peak=(0, 0, 1)) + wave for wave in waves])


def test_st_level_holds_on_a_drifting_baseline():
    raised = shape(t_peak=(0.3, 0.3, 0.04)) + 0.2 * ((TIMES_S > 0.03) & (TIMES_S < 0.3))[:, None]
    beat = average([raised + 300 + 0.8 * (second + TIMES_S[:, None]) for second in range(10)])
    assert st_levels_mv(beat, delineate(beat, [1.0])) == pytest.approx([0.2], abs=0.01)


def test_a_noisy_lead_has_no_st_level_and_moves_no_mark():
    rng = np.random.default_rng(1)
    beat = average(
        [np.hstack([shape(), shape() + rng.normal(0, 0.5, (300, 1))]) for _ in range(20)]
    )
    marks = delineate(beat, [1.0])
    assert marks == pytest.approx(delineate(average([shape()] * 20), [1.0]), abs=0.005)
    assert np.isnan(st_levels_mv(beat, marks)).tolist() == [False, True]
