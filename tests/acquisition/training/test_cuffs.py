"""A cuff's readings, from the journal into the calibration."""

import pytest

from acquisition.analyses.cuff import CuffLog
from acquisition.emitter import Emitter
from acquisition.frames import CuffReading
from acquisition.training.pressure import read_cuffs
from streaming.errors import InputError
from streaming.recordings.journal import Selection
from tests.acquisition.analyses.stages.test_settings import command
from tests.support.recorded import blocks, merged, record
from tests.support.sensors import patient, sense


def ward(folder, readings):
    """45 s of ECG and light. The cuff hands its readings over afterwards."""
    who = patient()
    ecg, light = (sense(who, kind, 45, 250) for kind in ("ecg", "ppg"))
    messages = merged(
        blocks(0, next(iter(ecg.values()))[:, None]),
        blocks(0, light["infrared"][:, None], signal="ppg", channels=("ir",), unit="counts"),
    )
    out = Emitter("bed-1", "cuff", "run", messages.append)
    out.epoch_s = messages[0].t
    for reading in readings:
        CuffLog(out).push(reading, 200)
    return record(folder, messages)


def taken(time_s, systolic, diastolic, **keys):
    return CuffReading(systolic, diastolic, age_s=200 - time_s, **keys)


def test_the_sound_readings_of_the_recorded_time_are_fitted(tmp_path):
    sound = [taken(30, 139, 91), taken(35, 141, 89), taken(40, 140, 90)]
    others = [taken(-500, 99, 60), taken(33, 180, 99, flags=("movement",)), CuffReading(170, 99)]
    data = ward(tmp_path / "data", [*sound, sound[0], *others])

    assert [cuff.systolic_mmhg for cuff in read_cuffs(data, Selection(stop_s=38))] == [139, 141]
    assert "3 of 3" in command("calibrate-pressure", data, "--output", tmp_path / "model")


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ([], "no cuff took a reading"),
        ([taken(30, 120, 80, user=0), taken(35, 150, 90, user=1)], "several cuffs or users"),
    ],
)
def test_readings_that_cannot_be_chosen_are_asked_for(readings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_cuffs(ward(tmp_path, readings), Selection())
