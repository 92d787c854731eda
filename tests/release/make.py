"""Makes a release's fixtures, in a folder that has its scenario and configurations.

Run it with that release's own Python: `python tests/release/make.py tests/release/COMMIT`.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from reading import RATE_HZ, command, exported, journal, replayed, resting, table, topics, usage
from scipy.signal import butter, lfilter

from streaming.journal.files import list_files

BIN = Path(sys.executable).parent


def make_stage_files():
    noise = np.random.default_rng(1).normal(size=60 * RATE_HZ)
    shaped = lfilter(*butter(1, [0.5, 60], "bandpass", fs=RATE_HZ), noise)
    test = table("test.csv", **{"ECG (mV)": shaped, "GEN (mV)": noise})
    channels = ["--channel", "ECG", "--input-channel", "GEN"]
    command("measure-response", test, *channels, "--output", "response.toml")
    rest = resting("rest.csv")
    command("learn-pulses", rest, "--shapes", 2, "--output", "shapes.toml")
    cuffs = [f"--cuff={time_s}=140/90" for time_s in (30, 35, 40)]
    command("calibrate-pressure", rest, *cuffs, "--output", "person.toml")
    rows = "".join(f"{rest},{time_s},130,85\n" for time_s in range(25, 46))
    Path("cuffs.csv").write_text(f"recording,time,systolic,diastolic\n{rows}")
    command("train-pressure", "cuffs.csv", "--output", "network.toml")


@contextmanager
def running(*arguments, **options):
    with subprocess.Popen([BIN / arguments[0], *arguments[1:]], **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_for_alarms(**wanted):
    path = Path("data/ward/alarms.json")
    while True:
        stored = json.loads(path.read_text())["state"] if path.exists() else []
        if wanted.items() <= {alarm["name"]: alarm["state"] for alarm in stored}.items():
            return
        time.sleep(0.2)


def make_journal():
    """One run is stopped and the next killed. No broker answers, so all of both is owed."""
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        config = Path("gateway.toml").read_text().replace("1883", str(deaf.getsockname()[1]))
        Path("alone.toml").write_text(config)
        with running("vitalgate", "run", "alone.toml"):
            wait_for_alarms(heart_rate_high="active", fall="latched")
        with running("vitalgate", "run", "alone.toml") as gateway:
            while len(list_files(Path("data/ward"))) < 2:
                time.sleep(0.2)
            time.sleep(6)
            gateway.kill()


def make_captures():
    Path("captures").mkdir()
    for config in ("gateway.toml", "devices.toml"):
        for device in tomllib.loads(Path(config).read_text())["device"]:
            output = f"captures/{device['id']}.capture"
            options = ["--device", device["id"], "--output", output, "--duration", "4"]
            subprocess.run([BIN / "vitalgate", "capture", config, *options], check=True)


def findings():
    return {
        "topics": topics(journal(Path("data/ward"))),
        "export": exported("data", Path()),
        "captures": {path.name: replayed(path) for path in sorted(Path("captures").iterdir())},
        "usage": usage(),
    }


def main(folder):
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(folder, scratch, dirs_exist_ok=True))
        make_stage_files()
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={scratch}/bus"
        with running("vitalgate-sim", "scenario.toml", stdout=subprocess.PIPE) as simulator:
            assert b"ready\n" in simulator.stdout
            make_journal()
            make_captures()
        (folder / "findings.json").write_text(json.dumps(findings(), indent=1) + "\n")
        for name in ("response.toml", "shapes.toml", "person.toml", "network.toml"):
            shutil.copy(name, folder)
        shutil.copytree("captures", folder / "captures")
        shutil.copytree("data", folder / "data")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
