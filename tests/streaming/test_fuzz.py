"""A few seeded cases of the fuzzer."""

from dataclasses import replace

import pytest

from benchmarks.fuzz import TARGETS, findings
from firmware_protocol.native import packets
from tests.support.devices import rig_for


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_read_or_refused(name):
    cases = 8 if name in ("devices", "native") else 30  # Each of those is a whole conversation.
    assert findings(TARGETS[name], iter(range(cases))) == {}


def test_the_fuzzer_reports_what_a_parser_raises():
    assert list(findings(lambda *_: 1 / 0, iter([7])).values()) == [7]


def test_the_fuzzer_reports_a_fault_that_a_session_outlives(monkeypatch):
    monkeypatch.setattr("acquisition.drivers.native.NativeDriver._receive", lambda *_: 1 / 0)
    (where,) = findings(TARGETS["native"], iter([0]))
    assert where.startswith("ZeroDivisionError")


def test_a_native_device_may_state_any_time_that_fits_its_field(monkeypatch):
    pack = packets._pack_description
    monkeypatch.setattr(
        packets, "_pack_description", lambda it: pack(replace(it, time_us=it.time_us + 2**63))
    )
    log = rig_for("native").run(3)
    assert not any(status.error for status in log.of("status"))
    assert log.of("raw")
