"""`analyze` on several files, and on one that shows nothing."""

import csv

import pytest

from tests.support.commands import vitalgate
from tests.support.layouts import LAYOUTS, rows, times


def test_many_files_give_a_row_each_and_a_failure_spoils_no_other(tmp_path):
    (tmp_path / "=watch.csv").write_text(LAYOUTS["apple"][2]())
    (tmp_path / "band.csv").write_text(LAYOUTS["e4 acc"][2]())
    files = ("=watch.csv", "none.edf", "band.csv")
    done = vitalgate("analyze", *files, "--table", "all.csv", cwd=tmp_path)
    assert (done.returncode, "1 of 3 files failed" in done.stderr) == (2, True)
    watch, missing, band = csv.DictReader((tmp_path / "all.csv").read_text().splitlines())
    assert (watch["file"], watch["format"], watch["error"]) == ("'=watch.csv", "Apple Watch", "")
    assert float(watch["heart_rate mean [bpm]"]) == pytest.approx(75, abs=0.5)
    assert "no such file" in missing["error"]
    assert (band["heart_rate mean [bpm]"], band["accel rate [Hz]"]) == ("", "32.0")


def test_a_run_that_finds_nothing_says_why_and_fails(tmp_path):
    (tmp_path / "a.csv").write_text("t,ppg\n" + rows("{:.2f},500", times(50)))
    done = vitalgate("analyze", tmp_path / "a.csv")
    assert done.returncode == 2
    assert "no usable signal: ppg is mostly" in done.stderr
    assert vitalgate("analyze", tmp_path / "a.csv", "--json", "--raw").returncode == 0
