import numpy as np
import pytest

from dsp_ext.ecg.twelve_leads import LEADS, TwelveLeads

RA, LA, LL, *C = np.random.default_rng(0).normal(size=(9, 20))
V = [chest - (RA + LA + LL) / 3 for chest in C]
AUGMENTED = [RA - (LA + LL) / 2, LA - (RA + LL) / 2, LL - (RA + LA) / 2]
TRUTH = np.column_stack([LA - RA, LL - RA, LL - LA, *AUGMENTED, *V])
CHEST = dict(zip(LEADS[6:], V, strict=True))


@pytest.mark.parametrize(
    "channels",
    [
        {"I": LA - RA, "II": LL - RA, **CHEST},
        {**CHEST, "Lead III": LL - LA, "ECG aVR": AUGMENTED[0], "vx": LL},
        {"RA": RA, "LA": LA, "LL": LL, **{f"C{n}": chest for n, chest in enumerate(C, 1)}},
        {"i": LA - RA, "MLII": LL - RA, **CHEST},
    ],
)
def test_any_set_that_determines_them_gives_all_twelve(channels):
    leads = TwelveLeads(list(channels))
    assert leads.complete
    np.testing.assert_allclose(
        leads.derive(np.column_stack([*channels.values()])), TRUTH, atol=1e-9
    )


@pytest.mark.parametrize("names", [["ch1"], ["II", *CHEST], ["I", "II", "V1"], ["I", "I", *CHEST]])
def test_nothing_is_estimated(names):
    assert not TwelveLeads(names).complete


def test_a_lost_channel_takes_only_the_leads_that_need_it():
    wave, expected = TRUTH[:, [0, 1, *range(6, 12)]], TRUTH.copy()
    wave[5:10, 0] = expected[5:10, [0, 2, 3, 4, 5]] = np.nan
    wave[8:15, 3] = expected[8:15, 7] = np.nan
    np.testing.assert_allclose(TwelveLeads(["I", "II", *CHEST]).derive(wave), expected, atol=1e-9)


def test_measured_leads_are_passed_on_unchanged():
    wave = np.random.default_rng(1).normal(size=(5, 12))
    np.testing.assert_array_equal(TwelveLeads(LEADS).derive(wave), wave)
