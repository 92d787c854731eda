"""The BLE drivers together, through the simulator's BlueZ and unmodified bleak."""

import asyncio

from streaming.mqtt.embedded import embedded_broker
from tests.support.brokers import free_address, listening, until
from tests.support.ward import device, gateway, simulator

TABLES = {
    "polar": "ecg = {}\naccel = {}",
    "movesense": "ecg = {}\naccel = {}",
    "heart-rate": "",
    "oximeter": 'settings = {variant = "spot-check", period_s = 3}',
}


def test_all_four_drivers_at_once(tmp_path):
    scenario = devices = ""
    for number, (model, table) in enumerate(TABLES.items()):
        place = f'address = "C0:00:00:00:00:0{number}"'
        scenario += (
            f'[[device]]\nmodel = "{model}"\n{place}\nbattery_percent = 6{number}\n{table}\n'
        )
        devices += device(model, place, model)

    def done(log):
        beating = all(len(log.of("beat", device=name)) > 3 for name in list(TABLES)[:3])
        moving = all(log.of("raw", device=name, signal="accel") for name in list(TABLES)[:2])
        live = all(log.of("status", device=name, link="streaming") for name in TABLES)
        return beating and moving and live and log.of("vital", name="spo2", label="spot_check")

    async def main():
        address = free_address()
        async with (
            embedded_broker(address),
            listening(address) as log,
            simulator(tmp_path, scenario),
            gateway(tmp_path, address, devices),
        ):
            await until(lambda: done(log))
            return type(log)(log)

    log = asyncio.run(main())

    assert not log.of("status", link="down")
    assert log.of("vital", name="spo2", label="spot_check")[0].value == 97  # By indication.
    for number, name in enumerate(TABLES):
        status = log.of("status", device=name, link="streaming")[-1]
        assert (status.battery, status.counters["bad_frames"]) == (60 + number, 0)  # By a read.
    for name in ("polar", "movesense"):
        assert 0.5 < log.of("raw", device=name, signal="ecg").data.max() < 2
