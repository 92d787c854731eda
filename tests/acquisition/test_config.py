import pytest

from acquisition.config import load_config
from streaming.errors import InputError

DEVICE = '[[device]]\nid = "chest"\nbed = "bed-1"\ndriver = "native"\nport = "patch"\n'


def load(tmp_path, text):
    path = tmp_path / "ward.toml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_config(path)


def test_a_device_is_enough_and_paths_count_from_the_file(tmp_path):
    config = load(tmp_path, "\ufeff" + DEVICE)
    assert config.gateway.data_dir == tmp_path / "data"
    assert config.devices[0].port == tmp_path / "patch"
    assert str(config.mqtt.listen) == "mqtt://127.0.0.1:1883"
    assert (config.options(config.devices[0]).block_s, config.mqtt.raw) == (0.04, False)


def test_a_band_can_be_chosen(tmp_path):
    config = load(tmp_path, DEVICE + "ecg = { band_hz = [0.05, 150], wave_rate_hz = 500 }")
    band = config.devices[0].ecg.band
    assert (band.rate_hz, band.low_hz, band.high_hz) == (500, 0.05, 150)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "add a [[device]] table"),
        ("[gateway\n", "line 1"),
        (DEVICE.encode("utf-16"), "save it as UTF-8"),
        (DEVICE.replace("[[device]]", "[device]"), "write [[device]] with double brackets"),
        (DEVICE.replace("port", "prot"), "device[1]: unknown key 'prot'; did you mean 'port'?"),
        (DEVICE.replace('bed = "bed-1"\n', ""), "device[1].bed: missing; add this key"),
        (DEVICE.replace("bed-1", "bed 1/#"), "device[1].bed: 'bed 1/#' cannot stand in a topic"),
        (DEVICE.replace("native", "nativ"), "device[1].driver: there is no driver 'nativ'; did"),
        (DEVICE.replace('port = "patch"', ""), "device[1]: give either `port`"),
        (DEVICE.replace("port =", "address ="), "device[1].address: 'patch' is not a BLE address"),
        (DEVICE + "signals = { ecg = [1] }", "remove `signals`"),
        (DEVICE.replace("native", "bitalino") + "signals.accel = [1, 2, 3]", "accel_counts"),
        (DEVICE + "ecg = { band_hz = [1, 150] }", "change band_hz or wave_rate_hz"),
        (DEVICE + DEVICE, "device[2].id: the same as device[1]'s"),
        (DEVICE + DEVICE.replace("chest", "arm"), "device[2].port: the same as device[1]'s"),
        ("[gateway]\nblock_ms = 0\n" + DEVICE, "gateway.block_ms: should be greater than or"),
        ('[mqtt]\nbrokers = "mqtt://localhost"\n' + DEVICE, "mqtt.brokers: should be a list"),
        ('[mqtt]\nbrokers = ["localhost:1883"]\n' + DEVICE, "write it like mqtt://127.0.0.1:1883"),
        ('[mqtt]\nbrokers = ["mqtt://ward.example"]\n' + DEVICE, "set allow_plaintext = true"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_remedy(tmp_path, text, expected):
    with pytest.raises(InputError) as raised:
        load(tmp_path, text)
    assert str(raised.value).startswith(f"{tmp_path / 'ward.toml'}: ")
    assert expected in str(raised.value)
