"""A few seeded cases of the fuzzer."""

import pytest

from benchmarks.fuzz import TARGETS, findings


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_read_or_refused(name):
    assert findings(TARGETS[name], iter(range(30))) == {}


def test_the_fuzzer_reports_what_a_parser_raises():
    assert list(findings(lambda *_: 1 / 0, iter([7])).values()) == [7]
