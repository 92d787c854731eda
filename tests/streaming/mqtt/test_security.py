import asyncio
import stat

import pytest

from streaming import Security, Subscriber
from streaming.errors import InputError
from streaming.mqtt.address import BrokerAddress
from streaming.mqtt.embedded import embedded_broker
from streaming.mqtt.security import PASSWORD_VARIABLE
from tests.support.brokers import free_address, until


def test_mqtts_has_its_own_port():
    assert str(BrokerAddress.parse("mqtts://[::1]")) == "mqtts://[::1]:8883"


def test_plain_text_leaves_the_machine_only_by_choice():
    """No subscriber here is entered, so none connects."""
    with pytest.raises(InputError, match="unencrypted"):
        Subscriber(["mqtts://ward.example", "mqtt://ward.example"])
    Subscriber("mqtt://ward.example", security=Security(allow_plaintext=True))


def test_a_password_comes_from_its_file_or_else_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "from outside")
    (file := tmp_path / "password").write_bytes("\ufeff zwölf \r\n".encode())
    assert Security("me", file).password() == " zwölf "
    assert Security("me").password() == "from outside"
    assert Security().password() is None


@pytest.mark.parametrize("text", [b"", b"sesame\nmore", b"sesame\xff", b"sesame" * 500])
def test_a_bad_password_file_is_refused_and_not_quoted(tmp_path, text):
    (file := tmp_path / "password").write_bytes(text)
    with pytest.raises(InputError, match="one line") as raised:
        Security("me", file).password()
    assert "sesame" not in str(raised.value)


def test_the_embedded_broker_takes_a_login_and_a_mended_password_needs_no_restart(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("streaming.mqtt.embedded.MEMORY", tmp_path)
    (right := tmp_path / "right").write_text('$se"sa\\mé')
    (mine := tmp_path / "mine").write_text("wrong")

    async def main():
        address = free_address()
        async with (
            embedded_broker(address, Security("me", right)),
            Subscriber(str(address)) as nobody,
            Subscriber(str(address), security=Security("me", mine)) as subscriber,
        ):
            await until(lambda: subscriber.error and nobody.error)
            assert "refused the login" in subscriber.error
            mine.write_text(right.read_text())
            await until(lambda: subscriber.connected)
            assert not nobody.connected
            (folder,) = tmp_path.glob("vitalgate-broker-*")
            assert stat.S_IMODE(folder.stat().st_mode) == 0o700

    asyncio.run(main())
