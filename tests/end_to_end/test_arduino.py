"""The compiled AD8232 sketch behind a real pty, read by a real gateway."""

import asyncio

from streaming.mqtt.embedded import embedded_broker
from tests.support.arduino import uno
from tests.support.brokers import free_address, listening, until
from tests.support.ward import device, gateway, simulator

SCENARIO = """
[[device]]
model = "arduino"
port = "uno"
settings = { gain = 550 }

[device.ecg]
source = "mitdb/101.hea"
channels = [1]
noise = [{ kind = "white", snr_db = 3 }, { at = 16, kind = "white", snr_db = 30 }]
"""


def test_the_gateway_raises_and_lowers_an_unos_rate(tmp_path, data):
    def rates(log):
        return [event.details["rate"] for event in log.of("event", name="rate")]

    async def main():
        address = free_address()
        async with (
            embedded_broker(address),
            listening(address) as log,
            simulator(tmp_path, SCENARIO),
            gateway(tmp_path, address, device("uno", 'port = "uno"')),
        ):
            await until(lambda: len(rates(log)) == 2)
            return type(log)(log)

    uno()
    log = asyncio.run(main())

    assert rates(log) == [1000, 250]
    assert log.gaps == []
