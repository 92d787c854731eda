"""What review's server answers, exports and refuses."""

import asyncio
import csv
import io
import json
import re
import struct
import zipfile
from contextlib import asynccontextmanager
from datetime import datetime, timedelta
from pathlib import Path

import aiohttp
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose

from acquisition.alarms.limits import Bed
from acquisition.cli.review import file_source, reviewing_journal
from acquisition.opening import open_file
from acquisition.options import Options
from streaming.messages import Alarm, Beat, Event
from streaming.monitor.access import Access
from streaming.monitor.site import Site
from streaming.recordings import open_recording
from streaming.review.server import reviewing
from tests.support.commands import vitalgate
from tests.support.recorded import T0, blocks, merged, record

RAMP = np.arange(50_000.0) % 1000
RELEASED = Path(__file__).parents[2] / "release" / "e958822" / "data"
WORDS = "=1+1 <b>" + "ü" * 190


class Client:
    def __init__(self, session, url):
        self.session, self.origin = session, url.rstrip("/")

    async def ask(self, path, **query):
        async with self.session.get(f"/data/{path}", params=query) as response:
            body = await response.read()
            assert response.status == 200, body
        return json.loads(body[4 : 4 + struct.unpack_from("<I", body)[0]])

    async def bed(self):
        while (state := await self.ask("state"))["progress"] is not None or not state["beds"]:
            assert not state["fault"]
            await asyncio.sleep(0.02)
        return state["beds"][0]

    async def export(self, **query):
        headers = {"Origin": self.origin}
        async with self.session.post("/data/export", params=query, headers=headers) as response:
            return response.status, await response.read()


@asynccontextmanager
async def client_of(server):
    async with server as url, aiohttp.ClientSession(url) as session:
        yield Client(session, url)


def journal_client(path, tmp_path, **access):
    return client_of(reviewing_journal(path, Access(**access), 0, tmp_path / "index"))


def test_a_journal_of_the_release_opens(tmp_path):
    async def main():
        async with journal_client(RELEASED, tmp_path) as client:
            bed = await client.bed()
            span = {"bed": 0, "from_s": bed["first_s"], "to_s": bed["last_s"]}
            waves = [series["id"] for series in bed["series"] if series["kind"] == "raw"]
            return (
                bed,
                await client.ask("marks", **span, kinds="alarm"),
                await client.ask("waves", **span, series=waves, columns=4000),
            )

    bed, listed, waves = asyncio.run(main())
    assert bed["label"] == "Room 4, window"
    names = [mark["name"] for mark in listed["marks"]]
    assert names == ["heart_rate_high", "fall", "device_silent", "heart_rate_high"]
    recording = open_recording(RELEASED)
    counts = {np.isfinite(recording.read([c], 0, c.length)).sum() for c in recording.channels}
    assert {sum(b["rows"] for b in wave["blocks"]) for wave in waves["waves"].values()} == counts


def test_a_journal_that_is_not_there_yet_is_waited_for(tmp_path):
    async def main():
        async with journal_client(tmp_path / "data", tmp_path) as client:
            assert not (await client.ask("state"))["beds"]
            record(tmp_path / "data", blocks(0, RAMP[:500]))
            assert (await client.bed())["last_s"] == pytest.approx(T0 + 2)

    asyncio.run(main())


def test_a_selection_is_exported_with_its_beats_notes_and_standing_alarms(tmp_path):
    fields = {"name": "spo2_low", "priority": "high", "category": "physiological"}
    messages = [
        Alarm(t=T0 + 1, state="active", cause="below 90", **fields),
        Alarm(t=T0 + 155, state="clear", **fields),
        *(Beat(t=T0 + t, source="ecg", label="normal") for t in (149, 151, 161)),
        *(Event(t=T0 + t, name="note", details={"text": WORDS, "id": "7"}) for t in (100, 153)),
    ]
    journal = record(tmp_path / "data", merged(blocks(0, RAMP), messages))

    async def main():
        async with journal_client(journal, tmp_path) as client:
            await client.bed()
            span = {"bed": 0, "from_s": T0 + 150, "to_s": T0 + 160}
            return [await client.export(**span, format=name) for name in ("csv", "bdf")]

    (_, packed), (_, bdf) = asyncio.run(main())
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        assert archive.namelist()[1] == "bed-1-20260301T083230Z.csv"
        notes, table = (archive.read(name).decode().splitlines() for name in archive.namelist())
    assert [float(line.split(",")[1]) for line in table[1:]] == RAMP[37_500:40_000].tolist()
    assert [(float(time), text) for time, _, text in csv.reader(notes[2:])] == [
        (0, "alarm spo2_low active: below 90 (chest)"),
        (1, "beat ecg normal (chest)"),
        (3, f"note {WORDS} (chest)"),
        (5, "alarm spo2_low clear (chest)"),
    ]
    (tmp_path / "a.bdf").write_bytes(bdf)
    with pyedflib.EdfReader(str(tmp_path / "a.bdf")) as file:
        assert_allclose(file.readSignal(0), RAMP[37_500:40_000], atol=1e-3)
        assert f"note {WORDS} (chest)" in file.readAnnotations()[2]


def test_the_command_exports_a_note_whichever_device_carries_it_and_however_early(tmp_path):
    notes = [
        Event(t=T0 + t, device=device, name="note", details={"text": text, "by": "x", "id": "1"})
        for t, device, text in ((-5, "chest", "consented"), (1, "finger", WORDS))
    ]
    journal = record(tmp_path, merged(blocks(0, RAMP[:500]), notes))
    vitalgate("export", journal, "--device", "chest", "--output", tmp_path / "a.csv")
    *_, early, late = csv.reader((tmp_path / "a.annotations.csv").read_text().splitlines())
    assert early == ["0.000000", "", "note consented (at 2026-03-01T08:29:55.250Z)"]
    assert late == ["1.000000", "", f"note {WORDS} (finger)"]


def write_edf(path, beats_per_s):
    times_s = np.arange(7500) / 250
    ecg = 1000 * np.exp(-(((times_s * beats_per_s % 1 - 0.5) / beats_per_s / 0.012) ** 2))
    headers = [
        pyedflib.highlevel.make_signal_header(name, unit, rate_hz, -2000, 2000)
        for name, unit, rate_hz in (("ECG II", "uV", 250), ("Temp", "degC", 1))
    ]
    header = {"annotations": [[12.5, 2, "stood up"]]}
    pyedflib.highlevel.write_edf(str(path), [ecg, np.arange(30.0)], headers, header)


def test_a_file_is_analysed_shown_whole_exported_and_analysed_again_when_it_changes(tmp_path):
    path = tmp_path / "night.edf"

    async def main():
        source = file_source(open_file(path, [], None, None), Options(), Bed())
        async with client_of(reviewing(source, Access(), 0, tmp_path / "index")) as client:
            series = {one["name"]: one for one in (await client.bed())["series"]}
            span = {"bed": 0, "from_s": 10, "to_s": 20}
            values = (await client.ask("values", **span | {"from_s": 19}))["values"]
            [note] = (await client.ask("marks", **span, kinds="note"))["marks"]
            assert (note["t"], note["stop_s"], note["text"]) == (12.5, 14.5, "stood up")
            assert series["channel 2"]["channels"] == ["Temp"]
            (tmp_path / "part.edf").write_bytes((await client.export(**span))[1])
            return values[str(series["heart_rate"]["id"])]["value"]

    for beats_per_s in (1, 1.5):
        write_edf(path, beats_per_s)
        assert asyncio.run(main()) == pytest.approx(60 * beats_per_s, abs=1)
    with (
        pyedflib.EdfReader(str(path)) as whole,
        pyedflib.EdfReader(str(tmp_path / "part.edf")) as part,
    ):
        assert_allclose(part.readSignal(0), whole.readSignal(0)[2500:5000], atol=0.1)
        assert_allclose(part.readSignal(1), np.arange(10, 20), atol=0.1)
        assert (part.getStartdatetime() - whole.getStartdatetime()).total_seconds() == 10
        beats_s = [t for t, _, text in zip(*part.readAnnotations(), strict=True) if "beat" in text]
        assert_allclose(beats_s, (np.arange(15) + 0.5) / 1.5, atol=0.02)


def test_a_tables_other_columns_are_shown_and_exported_but_not_its_words_or_clocks(tmp_path):
    rows = [f"{n / 250},{np.sin(n / 9):.3f},ok,{n % 7},{1.7e12 + n}\n" for n in range(2500)]
    (path := tmp_path / "a.csv").write_text("time,ecg [mV],state,belt,serial\n" + "".join(rows))

    async def main():
        source = file_source(open_file(path, [], None, None), Options(), Bed())
        async with client_of(reviewing(source, Access(), 0, tmp_path / "index")) as client:
            await client.bed()
            (tmp_path / "part.edf").write_bytes((await client.export(bed=0, from_s=2, to_s=4))[1])

    asyncio.run(main())
    with pyedflib.EdfReader(str(tmp_path / "part.edf")) as part:
        assert part.getSignalLabels() == ["ecg", "belt"]
        assert_allclose(part.readSignal(1), np.arange(500, 1000) % 7, atol=1e-3)


def test_bad_questions_get_a_reason(tmp_path):
    journal = record(tmp_path / "data", blocks(0, RAMP[:500]))
    span = {"bed": 0, "from_s": T0, "to_s": T0 + 1}
    faults = [
        {"bed": 1},
        {"from_s": "nan"},
        {"to_s": T0},
        {"to_s": 1e300},
        {"columns": 1 << 30},
        {"kinds": "other"},
        {"series": "x"},
    ]

    async def main():
        async with journal_client(journal, tmp_path) as client:
            await client.bed()
            for fault in faults:
                async with client.session.get("/data/waves", params=span | fault) as response:
                    assert response.status == 400, fault
            for fault, reason in (
                ({"format": "exe"}, b"format"),
                ({"to_s": T0 + 86400}, b"2 hours at most"),
                ({"from_s": T0 + 900, "to_s": T0 + 901}, b"no samples"),
            ):
                status, text = await client.export(**span | fault)
                assert (status, reason in text) == (400, True), text

    asyncio.run(main())


def test_it_lets_in_whom_the_monitor_would(tmp_path):
    journal = record(tmp_path / "data", blocks(0, RAMP[:500]))
    token = "0123456789abcdef"

    async def main():
        async with journal_client(journal, tmp_path, token=token) as client:

            async def status(method, path, **options):
                async with client.session.request(method, path, **options) as response:
                    return response.status

            for path in ("/", "/review.js", "/data/state", "/data/waves"):
                assert await status("GET", path) == 401
            assert (await client.export())[0] == 401
            cookie = {"Cookie": f"vitalgate-monitor={Access(token=token).cookie}"}
            assert await status("GET", "/data/state", headers=cookie) == 200
            for header in ({"Host": "elsewhere.example"}, {"Origin": "http://elsewhere.example"}):
                assert await status("GET", "/data/state", headers=cookie | header) == 403
            assert await status("POST", "/data/export", headers=cookie) == 403

    asyncio.run(main())


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["absent.edf"], "no such file"),
        (["."], "holds no journal"),
        (["a.mcap"], "not an MCAP file"),
        ([RELEASED, "--mains", "60"], "as the gateway judged it"),
    ],
)
def test_the_command_says_what_is_wrong(tmp_path, arguments, reason):
    (tmp_path / "a.mcap").write_text("time,ecg\n0,1\n")
    done = vitalgate("review", *arguments, "--duration", 0, "--index-dir", "index", cwd=tmp_path)
    assert done.returncode == 2
    assert reason in done.stderr


@pytest.mark.parametrize("start", [None, "2026-03-01T03:00:00", "2026-03-01T03:00:00+01:00"])
def test_an_export_invents_neither_a_date_nor_a_zone(tmp_path, start):
    rows = [f"{n / 250},{np.sin(n / 9):.3f}\n" for n in range(2500)]
    (path := tmp_path / "a.csv").write_text("time,ecg [mV]\n" + "".join(rows))
    device = open_file(path, [], None, None)
    began = device.recording.began = start and datetime.fromisoformat(start)

    async def main():
        source = file_source(device, Options(), Bed())
        async with client_of(reviewing(source, Access(), 0, tmp_path / "index")) as client:
            await client.bed()
            span = {"bed": 0, "from_s": 2.2, "to_s": 4}
            (tmp_path / "part.edf").write_bytes((await client.export(**span))[1])
            for name in ("csv", "hea"):
                _, packed = await client.export(**span, format=name)
                with zipfile.ZipFile(io.BytesIO(packed)) as archive:
                    archive.extractall(tmp_path)

    asyncio.run(main())
    later = began and began + timedelta(seconds=2.2)
    assert open_recording(tmp_path / "part.edf").began == later
    header = (tmp_path / "a-2s.hea").read_text()
    assert ("01/03/2026" in header, "UTC" in header) == (bool(start), "+" in str(start))
    starts = re.findall(r"start (\S+)", (tmp_path / "a-2s.annotations.csv").read_text())
    assert list(map(datetime.fromisoformat, starts)) == [later] * bool(start)


def test_signing_in_with_another_token_leaves_the_monitor_signed_in(tmp_path):
    tokens = "m" * 16, "r" * 16

    async def main():
        async with (
            Site("the monitor", Access(token=tokens[0]), []).listening(0) as monitor,
            reviewing_journal(tmp_path, Access(token=tokens[1]), 0, tmp_path / "index") as review,
            aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as browser,
        ):
            statuses = []
            for url, token in zip((monitor, review), tokens, strict=True):
                statuses.append((await browser.get(url)).status)
                await browser.post(
                    f"{url}login", data={"token": token}, headers={"Origin": url[:-1]}
                )
            return statuses + [(await browser.get(url)).status for url in (monitor, review)]

    assert asyncio.run(main()) == [401, 401, 200, 200]
