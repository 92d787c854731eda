"""The Arduino library, compiled for an Uno and run by simavr in lockstep with the gateway."""

import asyncio
import subprocess
import zipfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from acquisition.cli.arduino import write_library
from acquisition.links.base import LinkError
from hil_sim.models.arduino.toolchain import EXAMPLE, build_firmware
from streaming.errors import InputError
from tests.support.arduino import PtyRig, uno
from tests.support.rig import Rig

NATIVE = {"driver": "native"}
SKETCH = Path(__file__).with_name("Counter") / "Counter.ino"
QUIET, LOUD = {"kind": "white", "snr_db": 30}, {"kind": "white", "snr_db": 3}


def rates(log):
    return [event.details["rate"] for event in log.of("event", name="rate")]


def offset_ms(rig, raw):
    """The shift of device time at which the blocks match the recording."""
    feed, values, shifts_ms = rig.device.feeds["ecg"], 2 * raw.data, np.arange(0, 12, 0.25)
    spans = ((raw[0].device_t + ms / 1000, len(values), raw[0].nominal_rate) for ms in shifts_ms)
    errors_mv = [np.std(values - feed.clean(*span)) for span in spans]
    assert min(errors_mv) < 0.75 * values.std()
    return shifts_ms[np.argmin(errors_mv)]


def test_the_rate_follows_the_noise_and_no_sample_is_lost(data):
    noise = [QUIET, LOUD | {"at": 9}, QUIET | {"at": 15}]
    ecg = {"source": str(data / "mitdb/101.hea"), "channels": [1], "noise": noise}
    rig = PtyRig(uno(ecg=ecg, settings={"gain": 550}), NATIVE)
    log = rig.run(30)

    assert rates(log) == [1000, 250]
    assert (log.gaps, log.of("status")[-1].counters["bad_frames"]) == ([], 0)
    raw = log.of("raw")
    for before, after in pairwise(raw):
        due_s = before.device_t + len(before.data) / before.nominal_rate
        assert after.device_t == pytest.approx(due_s, abs=1e-6)
    # Timed by their count alone, the samples stay in step with the recording.
    first, *later = (offset_ms(rig, raw.between(*span)) for span in ((2, 8), (11, 17), (24, 29)))
    assert later == pytest.approx([first, first], abs=0.6)
    assert 60 < log.of("vital", name="heart_rate").between(26, 27).values[0] < 75


def test_leads_off_clipping_and_a_reset_are_reported():
    async def reopen(rig):
        await asyncio.sleep(6)
        rig.link.fail(LinkError("closed"))
        await asyncio.sleep(9)

    faults = [{"kind": "lead_off", "at": 2, "duration": 1}]
    log = Rig(uno(faults=faults, settings={"gain": 5000}), NATIVE).run(9, reopen)

    assert log.of("event", name="lead_off").t == pytest.approx([2, 3], abs=0.03)
    assert log.of("raw").between(0, 1.9).data.max() == pytest.approx(511 * 5000 / 1024 / 1100)
    assert len(log.of("event", name="restart")) == len(log.gaps) == 1


def test_a_sketch_of_ones_own_keeps_every_count_through_changes_and_a_stall():
    async def switch(rig):
        await asyncio.sleep(2)
        for number in range(40):
            rig.session.pipeline.rates.request("ppg", (500, 250)[number % 2])
            await asyncio.sleep(0.073)
        await asyncio.sleep(9)

    config = NATIVE | {"ppg": {"policy": "fixed"}}
    log = Rig(uno(settings={"firmware": str(SKETCH)}), config).run(8, switch)

    assert rates(log) == [500, 250] * 20
    (lost,) = log.gaps
    assert 125 - 63 <= lost < 75  # The queue holds 63, and takes a while to drain.
    values = log.of("raw").data[:, 0]
    numbers = values[values != 2**28] / -1024
    assert sorted(set(np.diff(numbers))) == [1, 2, lost + 1]
    assert np.count_nonzero(np.diff(numbers) == 2) == np.count_nonzero(values == 2**28) > 10
    assert np.abs(log.of("raw").t - [block.device_t for block in log.of("raw")]).max() < 0.02


def test_the_example_leaves_an_uno_room_and_runs_as_a_hex_file():
    table = uno()
    built = build_firmware(EXAMPLE)
    _, data, bss = map(int, subprocess.check_output(["avr-size", built]).split()[6:9])
    assert data + bss < 1300

    table["settings"] = {"firmware": str(built.with_suffix(".hex"))}
    assert Rig(table, NATIVE).run(3).of("raw")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("absent.elf", None, "No such file"),
        ("host.elf", b"\x7fELF" + bytes(60), "not firmware for an AVR"),
        ("empty.hex", b":00000001FF\n", "simavr cannot run"),
        ("broken/broken.ino", b"void setup() { nonsense(); }", "(?s)does not compile.*nonsense"),
    ],
)
def test_firmware_that_cannot_run_is_refused(name, content, message, tmp_path):
    path = tmp_path / name
    if content:
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        Rig(uno(settings={"firmware": str(path)}), NATIVE)


def test_the_library_is_written_as_the_ide_takes_it(tmp_path):
    write_library(path := tmp_path / "library.zip")

    with zipfile.ZipFile(path) as archive:
        names = {name.removeprefix("Vitalgate/") for name in archive.namelist()}
    assert {"library.properties", "Vitalgate.h", "examples/AD8232/AD8232.ino"} < names
    with pytest.raises(InputError, match="File exists"):
        write_library(path)
