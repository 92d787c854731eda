import logging
import os
import subprocess
import sys

from acquisition.cli.logs import BURST, MAX_SUBJECTS, WINDOW_S, RateLimit


def shown(limit, device, time_s):
    record = logging.makeLogRecord({"msg": "%s: down", "args": (device,), "created": time_s})
    return record.getMessage() if limit.filter(record) else None


def test_a_flood_is_cut_and_counted_and_hides_no_other_device():
    limit = RateLimit()
    assert [shown(limit, "a", 1) for _ in range(BURST + 7)] == ["a: down"] * BURST + [None] * 7
    assert shown(limit, "b", 2) == "b: down"
    assert shown(limit, "a", 1 + WINDOW_S) == "a: down (7 like this were left out)"
    assert shown(limit, "a", 2 + WINDOW_S) == "a: down"


def test_ever_new_subjects_are_a_flood_too():
    limit = RateLimit()
    assert sum(bool(shown(limit, str(n), 1)) for n in range(5000)) == MAX_SUBJECTS + BURST


def test_journald_gets_a_priority_on_each_line_and_no_time(tmp_path):
    code = "from acquisition.cli.logs import *; start_logging(); logging.warning('one\\n<0>two')"
    with (path := tmp_path / "log").open("w") as file:
        stream = {"JOURNAL_STREAM": f"{path.stat().st_dev}:{path.stat().st_ino}"}
        subprocess.run([sys.executable, "-c", code], stderr=file, env=os.environ | stream)
    assert path.read_text() == "<4>one\n<4><0>two\n"
