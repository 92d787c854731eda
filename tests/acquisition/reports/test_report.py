"""The report's words, figures and paper."""

import asyncio
import re
import time
from datetime import datetime

import numpy as np
import pytest

from acquisition.reports import report
from acquisition.reports.clock import Clock
from acquisition.reports.report import Report
from acquisition.reports.summary import Summary
from streaming import Alarm, Beat, Event, Vital, Wave
from streaming.recordings.annotations import Annotation
from tests.support.browser import chromium
from tests.support.commands import vitalgate
from tests.support.recorded import T0, blocks, merged, record
from tests.support.rig import Rig

PX_PER_MM = 96 / 25.4


@pytest.fixture
def berlin(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1")
        time.tzset()
        yield
    time.tzset()


def html(messages, duration_s, *more):
    summary = Summary([], duration_s)
    page = Report("night", summary, duration_s, *more)
    for message in messages:
        summary.take(message)
        page.take(message)
    return page.html()


def rows(page):
    found = re.findall(r"<tr>(.*?)</tr>", page)
    return {cells[0]: cells[1:] for row in found if (cells := re.findall(r">([^<]+)</t", row))}


def rate(t, value, label=None):
    return Vital(t=t, name="heart_rate", value=value, unit="bpm", quality=1, label=label)


def quality(t, label):
    return Vital(t=t, name="ecg_quality", value=0, unit="1", quality=1, label=label)


def alarm(t, state="active", name="asystole", priority="high"):
    return Alarm(t=t, name=name, state=state, priority=priority, category="physiological")


def square(t, size_mv=1.0):
    """One second, of which the first fifth is high."""
    data = np.where(np.arange(250) < 50, size_mv, 0).astype(np.float32)[:, None]
    return Wave(t=t, signal="ecg", rate=250, channels=("II",), unit="mV", data=data)


def test_an_emergency_comes_first_in_words_and_has_its_strip():
    changes = [{"at": 25, "rhythm": "ventricular_tachycardia"}, {"at": 31, "rhythm": "sinus"}]
    patient = {"heart_rate": 60, "variability": 0, "changes": changes}
    page = html(Rig({"port": "patch", "ecg": {}, "patient": patient}).run(45), 45)

    headings = re.findall(r"<h2>(.*?)</h2>", page)
    assert headings[:4] == ["Findings", "How much was readable", "Strips", "Hour by hour"]
    assert re.search(r"<li>Ventricular tachycardia: one alarm, at 0:00:2[6-9], for \d+ s", page)
    figures = dict(re.findall(r"<figcaption>(\w+).*?</figcaption>(.*?)</figure>", page))
    letters = {word: "".join(re.findall(r">([NV])<", figures[word])) for word in figures}
    assert re.match("N{5,}V{10,}", letters["Ventricular"])
    assert "V" * 10 in letters["Fastest"]
    assert "V" * 3 not in letters["Slowest"]


def test_each_hour_has_its_own_figures_and_fibrillation_counts_as_read():
    seconds = [(60, None, "good")] * 3600 + [(90, None, "good")] * 900
    seconds += [(None, "noisy", "noisy")] * 1800 + [(None, "fibrillation", "noisy")] * 900
    messages = [Beat(t=3700, source="ecg", label="ventricular")]
    for t, (value, label, state) in enumerate(seconds, 1):
        messages += [rate(t, value, label), quality(t, state)]
    low = {"name": "heart_rate_low"}
    messages += [alarm(10, priority="medium", **low), alarm(20, **low), alarm(30, "latched", **low)]
    found = rows(html(messages, 3 * 3600))

    assert found["From"][:2] + found["From"][-2:] == [
        *("ECG readable", "Heart rate"),
        *("Grave alarms", "Other alarms"),
    ]
    assert found["0:00:00"] == ["100 %", "60 (60\N{EN DASH}60)", "0", "0", "0", "0", "1", "0"]
    assert found["1:00:00"] == ["50 %", "90 (90\N{EN DASH}90)", "1", "1", "0", "0", "0", "0"]
    assert found["2:00:00"][:2] == ["0 %", "\N{EM DASH}"]
    assert found["ECG"] == [
        "Readable for 1 h 30 min, 50 % of the recording. Of that, 15 min looked like "
        "fibrillation, which has no rate. It was missing for 1 h and noisy for 30 min."
    ]
    assert "66 bpm while it could be measured, which was 41 % of" in found["Heart rate"][0]


def test_hours_are_the_clocks_and_name_their_day_across_midnight():
    clock = Clock(4000, [(0, datetime.fromisoformat("2026-03-01T23:50:00.4"))])
    page = html([rate(t, 60 if t <= 600 else 90) for t in range(1, 4001)], 4000, clock)

    assert "Sunday 1 March 2026 at 23:50:00" in page
    assert rows(page)["1 Mar 23:50:00"][:2] == ["100 %", "60 (60\N{EN DASH}60)"]
    assert rows(page)["2 Mar 00:00:00"][:2] == ["100 %", "90 (90\N{EN DASH}90)"]
    assert "the fastest 90 at 2 Mar 00:00:01" in page
    assert re.findall(r'"middle">(.*?)<', page)[:3] == ["23:50", "2 Mar", "00:10"]


def test_a_journal_has_its_notes_and_the_local_time_also_after_its_clock_was_set(tmp_path, berlin):
    pulses = np.exp(-(((np.arange(5000) / 250 % 1 - 0.5) / 0.02) ** 2))
    notes = [
        Event(t=T0 + t, name="note", details={"text": text})
        for t, text in ((5, "<b>5\xa0mg (oral)"), (-90, "stood up"))
    ]
    first, second = merged(blocks(0, pulses), notes[:1]), merged(blocks(-100, pulses), notes[1:])
    path = tmp_path / "a.html"
    vitalgate("analyze", record(tmp_path / "data", first, second), "--report", path)

    assert "<h1>bed-1 in data</h1>" in path.read_text()
    assert "at 09:30:00. Times are in CET." in path.read_text()
    found = rows(path.read_text())
    assert (found["09:30:05"], found["09:28:30"]) == (["&lt;b&gt;5\xa0mg (oral)"], ["stood up"])


def test_a_recording_of_nothing_is_not_called_free_of_alarms():
    page = html([quality(t, "flat") for t in range(1, 60)], 60)
    assert "Nothing can be said" in page
    assert "No grave alarm" not in page
    assert rows(page)["ECG"] == ["Never readable. It was flat for 59 s."]


@pytest.mark.parametrize("late_s", [-100, 0, 100])
def test_a_strip_is_the_same_whenever_its_alarm_is_heard_and_keeps_its_gaps(late_s):
    messages = [square(t) for t in range(400) if t != 193]
    messages.insert(200 + late_s, alarm(200))
    (figure,) = re.findall(r"<figcaption>Asystole.*?</figure>", html(messages, 400))
    traces = re.findall(r'class="trace"[^>]* d="(.*?)"', figure)
    starts_mm = [[round(int(x) / 100) for x in re.findall(r"M(-?\d+)", d)] for d in traces]
    assert starts_mm == [[0, 100], [-1]]


def test_the_strips_have_a_limit_and_the_page_says_so(monkeypatch):
    monkeypatch.setattr(report, "ROWS_PER_NAME", 2)
    page = html([alarm(t, "clear" if t % 60 else "active") for t in range(0, 300, 30)], 300)
    assert "Asystole: 5 alarms" in page
    assert page.count("<figcaption>Asystole") == 2
    assert "Only the first 2 alarms of each kind" in page


def test_printed_on_a4_a_second_is_25_mm_and_a_millivolt_10_also_with_the_widest_tables():
    names = ["heart_rate", "pulse_rate", "fetal_heart_rate", "maternal_heart_rate", "resp_rate"]
    messages = [
        *(Vital(t=1, name=name, value=100, unit="bpm", quality=1) for name in [*names, "spo2"]),
        Beat(t=1, source="ecg", label="normal"),
        Event(t=1, name="odd", details={"text": "W" * 200}),
        *(square(t) for t in range(30)),
    ]
    clock = Clock(30, [(0, datetime.fromisoformat("2026-12-21T23:59:50"))])
    notes = [Annotation(1, 1, "W" * 200, is_routine=False)]

    async def main():
        async with chromium(round(182 * PX_PER_MM)) as page:
            await page.emulate_media(media="print")
            await page.set_content(html(messages, 30, clock, notes))
            assert await page.evaluate("document.body.scrollWidth <= innerWidth")
            box = "trace => trace.getBoundingClientRect().toJSON()"
            return await page.locator(".details .trace").evaluate(box)

    box = asyncio.run(main())
    assert (box["width"], box["height"]) == pytest.approx(PX_PER_MM * np.array([180, 10]), abs=1.5)
