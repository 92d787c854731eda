from dsp_ext.ecg.steadiness import SETTLED, Steadiness


def shown(values_ms, intervals_s=None):
    steadiness, found = Steadiness(30), []
    for i, ms in enumerate(values_ms):
        measure = 5 * i, ms, intervals_s[i] if intervals_s else 0.8
        found.append(ms if steadiness.agrees(*measure) else None)
        steadiness.remember(*measure)
    return found


def test_one_leap_is_withheld_and_costs_nothing_more():
    assert shown([400] * 10 + [300, 400])[-3:] == [400, None, 400]


def test_a_value_that_keeps_leaping_is_never_shown():
    assert set(shown([450, 450, 300, 300] * 10)[2:]) == {None}


def test_a_lasting_change_is_shown_and_one_with_the_rate_at_once():
    values_ms = [400] * 30 + [330] * (SETTLED + 1)
    assert shown(values_ms)[-2:] == [None, 330]
    assert shown(values_ms, [0.8] * 30 + [0.5] * 30) == values_ms
