"""Both brokers confirm what they then drop for want of a right."""

import asyncio

import pytest

from streaming import Status
from streaming.mqtt.publisher import Publisher
from tests.support.brokers import PATIENCE_S
from tests.support.deployed import SHIPPED


@pytest.mark.parametrize("broker", SHIPPED)
def test_a_gateway_notices_the_bed_that_it_has_no_right_to(tmp_path, keys, broker, caplog):
    async def main():
        async with (
            SHIPPED[broker](tmp_path, keys) as (_, (address, *_)),
            Publisher([address], "gateway-1", "run", security=keys.login("gateway-1")) as publisher,
            asyncio.timeout(PATIENCE_S),
        ):
            publisher.inbox.route({(bed, "patch"): lambda _: False for bed in ("bed-1", "bed-3")})
            while publisher.rights.denied != ("bed-3",):
                for bed in ("bed-1", "bed-3"):
                    at = {"bed": bed, "device": "patch", "run": "run"}
                    publisher.claim((bed, "patch"))
                    publisher.publish(Status(t=0, gateway="gateway-1", link="down", **at))
                await asyncio.sleep(1)

    asyncio.run(main())
    assert "drops what this gateway sends for bed-3" in caplog.text
