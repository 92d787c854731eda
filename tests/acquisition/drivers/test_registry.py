"""The example in docs/drivers.md, installed as another package would be."""

import asyncio
import re
import struct
import sys
import tomllib
from contextlib import asynccontextmanager
from pathlib import Path

import numpy as np
import pytest

from acquisition.analyses.patient import Patient
from acquisition.assembly import build_session
from acquisition.config import Config
from acquisition.drivers import Link, Sighting
from acquisition.drivers.registry import BUILT_IN, GROUP, find_driver, usable_drivers
from acquisition.emitter import Emitter
from streaming.errors import InputError
from streaming.tasks import race
from tests.support import virtual_time
from tests.support.log import Log

PAGE = Path(__file__).parents[3] / "docs/drivers.md"


@pytest.fixture(autouse=True)
def _installed(tmp_path, monkeypatch):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(), re.DOTALL))
    entries = tomllib.loads(blocks["toml"])["project"]["entry-points"][GROUP]
    entries |= {"broken": "acme_absent:Driver", "odd": "acme_patch:RATE_HZ", "cyton": "os:path"}
    (tmp_path / "acme_patch.py").write_text(blocks["python"])
    info = tmp_path / "acme_patch-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: acme-patch\nVersion: 1\n")
    lines = [f"[{GROUP}]", *(f"{name} = {target}" for name, target in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("acme_patch", None)


class AcmeLink(Link):
    async def listen(self, channel, receiver):
        self._receiver = receiver

    async def write(self, channel, data):
        for n in range(750 * (data == b"go")):
            if n != 500:
                packet = struct.pack("<Ih", n, n)
                asyncio.get_running_loop().call_later(n / 250, self._receiver, packet)


def test_another_packages_driver_streams_with_its_own_settings():
    table = {"id": "a", "bed": "b", "driver": "acme", "port": "port", "settings": {"gain": 2}}
    config, log = Config.model_validate({"mqtt": {"raw": True}, "device": [table]}), Log()

    @asynccontextmanager
    async def open_link():
        yield AcmeLink()

    async def main():
        out = Emitter("b", "a", "run", log.append)
        session = build_session(config, config.devices[0], open_link, Patient(), out)
        await race(session.run(), asyncio.sleep(3))

    virtual_time.run(main())

    assert log.of("raw").data[:, 0] == pytest.approx(np.delete(np.arange(750), 500) / 2000)
    assert log.gaps == [1]


def test_a_scan_knows_it_and_is_not_stopped_by_broken_ones(caplog):
    drivers = usable_drivers()

    assert drivers.keys() == {*BUILT_IN, "acme"}
    assert drivers["cyton"] is BUILT_IN["cyton"]
    assert drivers["acme"].recognises(Sighting("port", "Acme Patch"))
    assert len(caplog.records) == 2


@pytest.mark.parametrize(
    ("name", "message"),
    [("broken", "cannot be loaded"), ("odd", "no subclass"), ("acne", "did you mean 'acme'")],
)
def test_a_driver_that_cannot_be_had_is_explained(name, message):
    with pytest.raises(InputError, match=message):
        find_driver(name)
