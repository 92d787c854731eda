"""`export`, and `analyze` and the simulator on journals and tables, as a user runs them."""

import json
import os
import pty
import re
import signal
import subprocess
import time

import numpy as np
import pytest

from acquisition.reports.report import Report
from acquisition.reports.summary import Summary
from hil_sim.sources.replay import Replay
from hil_sim.sources.spec import SignalSpec
from streaming.messages import Alarm, Beat, Event, Vital
from tests.support.commands import BIN, vitalgate
from tests.support.recorded import blocks, merged, record

BEATS_S = np.arange(0.4, 40, 0.8)
LEAD = np.exp(-(((np.arange(10_000) / 250 % 0.8 - 0.4) / 0.012) ** 2))


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    beds = blocks(0, LEAD, channels=("<b>II",)), blocks(0, LEAD[:500], bed="bed-2")
    return record(tmp_path_factory.mktemp("ward"), merged(*beds))


def beats_s(result):
    assert result.returncode == 0, result.stderr
    return [m["t"] for m in map(json.loads, result.stdout.splitlines()) if m["kind"] == "beat"]


def test_export_names_the_beds_and_overwrites_only_when_told(ward, tmp_path):
    output = tmp_path / "a.edf"
    result = vitalgate("export", ward, "--output", output)
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "bed-1 (chest), bed-2 (chest)" in result.stderr
    output.write_text("mine")
    arguments = ("export", ward, "--output", output, "--bed", "bed-1", "--start", 8)
    assert "--force" in vitalgate(*arguments).stderr
    assert output.read_text() == "mine"
    assert "0:00:32 from 2026-03-01T08:30:08.250Z" in vitalgate(*arguments, "--force").stdout
    found = beats_s(vitalgate("analyze", output, "--json"))
    assert found[-30:] == pytest.approx(BEATS_S[-30:] - 8, abs=0.01)


def test_export_shows_progress_and_tidies_up_when_stopped(tmp_path):
    record(tmp_path, blocks(0, LEAD[:250]), blocks(2e7, LEAD[:250]))
    terminal, stderr = pty.openpty()
    command = [BIN / "vitalgate", "export", tmp_path, "--output", tmp_path / "a.csv"]
    with subprocess.Popen(command, stderr=stderr, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(stderr)
        shown, deadline = b"", time.monotonic() + 60
        while b"Writing" not in shown and time.monotonic() < deadline:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGTERM)
    os.close(terminal)
    assert b"Writing" in shown
    assert process.returncode != 0
    assert [path.name for path in tmp_path.iterdir()] == ["ward"]


def test_analyze_reads_a_journal_and_writes_a_page(ward, tmp_path):
    path = tmp_path / "a.html"
    result = vitalgate("analyze", ward, "--bed", "bed-1", "--report", path)
    assert re.search(r"heart_rate +mean 75.0 bpm", result.stdout)
    page = path.read_text()
    assert "ECG &lt;b&gt;II, 10 mm/mV" in page
    assert "It averaged 75 bpm" in page
    assert not re.search(r"<b>|<script|src=|href=|url\(|nan", page)


def test_analyze_reads_a_bare_column_and_never_reports_over_it(tmp_path):
    path = tmp_path / "a.csv"
    np.savetxt(path, 1000 * LEAD, "%d")
    arguments = ("analyze", path, "--signal", "ecg=1", "--rate", 250, "--unit", "uV", "--json")
    assert "is not a report" in vitalgate(*arguments, "--report", path).stderr
    assert beats_s(vitalgate(*arguments))[-40:] == pytest.approx(BEATS_S[-40:], abs=0.01)


def test_the_simulator_reads_journals_and_tables(ward, tmp_path):
    np.savetxt(tmp_path / "a.csv", LEAD, header="ecg (mV)")
    for keys in (
        {"source": str(ward), "source_bed": "bed-1"},
        {"source": str(tmp_path / "a.csv"), "source_rate": 250},
    ):
        assert Replay("ecg", SignalSpec(**keys)).power() == pytest.approx([LEAD.var()])


def test_the_summary_and_the_report_cover_names_that_they_do_not_know():
    fields = {"name": "odd", "priority": "low", "category": "technical"}
    states = {0: "clear", 10: "active", 12: "acknowledged", 20: "clear", 95: "active"}
    messages = [
        *(Alarm(t=t, state=state, **fields) for t, state in states.items()),
        *(Vital(t=t, name="new", value=t, unit="u", quality=1, label="x") for t in range(1, 34)),
        *(Event(t=t, name="cough") for t in range(5, 100)),
        Beat(t=1, source="other", label="early"),
    ]
    summary = Summary([], 100)
    report = Report("a", summary, 100)
    for message in messages:
        summary.take(message)
        report.take(message)
    assert dict(summary.rows()) == {
        "duration": "0:01:40",
        "other beats": "1 (1 early)",
        "new": "mean 17.0 u, from 1.0 to 33.0, known 33 % of the time (x 33 %)",
        "cough events": "95, the first at 0:00:05",
        "odd alarms": "2, the first at 0:00:10, 15.0 s in all",
    }
    page = report.html()
    assert (page.count("<td>cough<"), page.count("<td>odd alarm<"), page.count("<svg")) == (
        50,
        4,
        1,
    )
