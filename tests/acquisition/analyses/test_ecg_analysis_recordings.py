"""Floors just under the results in docs/accuracy.md, and a part of MIT-BIH."""

import numpy as np

from benchmarks import ecg, irregularity, waves
from tests.support.arrays import series


def test_fibrillation_by_time_in_afdb(data):
    results = [record.shipped() for record in irregularity.load(data, "afdb")]
    sensitivity, specificity = irregularity.rates(results)
    assert sensitivity > 95.8
    assert specificity > 95.4


def test_marks_on_ludb(data):
    errors = waves.errors_ms(data, waves.ours)
    for name, most_ms in {"qrs_onset": 7.2, "qrs_end": 8.2, "t_end": 15.5, "p_onset": 10.5}.items():
        assert np.nanmean(np.abs(errors[name])) < most_ms
        assert np.isnan(errors[name]).mean() < (0.06 if name == "p_onset" else 0.03)


def test_ventricular_bigeminy_is_not_irregular_and_leaves_variability_alone(data):
    log = waves.analyze(data / "mitdb/119.hea", "ecg=1,2")
    shown = series(log, "irregular_rhythm")[1]
    assert np.nanmax(shown) == 0
    assert np.isnan(shown).mean() < 0.1
    sdnn, rmssd = np.abs(ecg.variability_errors(data / "mitdb/119", log)).T[:2]
    assert sdnn.max() < 0.1
    assert rmssd.max() < 0.02


def test_fibrillation_is_told_from_ectopy_in_one_patient(data):
    truth, shown = ecg.verdicts(
        data / "mitdb/201", waves.analyze(data / "mitdb/201.hea", "ecg=1,2")
    )
    assert np.mean(shown[truth] == 1) > 0.88
    assert np.mean(shown[~truth] == 0) > 0.88


def test_heavy_noise_invents_no_st_level(data):
    levels_mv = series(waves.analyze(data / "nstdb/118e00.hea", "ecg=1,2"), "st_level")[1]
    assert np.nanmax(np.abs(levels_mv)) < 0.3
    assert np.isnan(levels_mv).mean() < 0.5


def test_derived_leads_equal_recorded_ones(data):
    assert ecg.worst_lead_error_uv(data) < 1
