"""The shipped files, as far as they can be checked without installing them."""

import re
import shutil
import subprocess

import pytest
import yaml

from acquisition.config import load_runnable
from streaming.errors import InputError
from tests.support.commands import BIN
from tests.support.deployed import DEPLOY
from tests.support.programs import require

DEVICE = '[[device]]\nid = "chest"\nbed = "bed-1"\ndriver = "native"\nport = "patch"\n'
TLS = 'brokers = ["mqtts://127.0.0.1"]\n'


@pytest.fixture
def folder(tmp_path, keys):
    return shutil.copytree(keys.folder, tmp_path / "etc")


@pytest.mark.parametrize("name", ["chest-strap", "maternity", "ward"])
def test_an_example_is_valid_and_both_brokers_grant_it_its_beds(folder, name):
    config = load_runnable(shutil.copy(DEPLOY / f"examples/{name}.toml", folder / "example.toml"))
    if config.mqtt.brokers:
        for file in ("mosquitto/acl", "nats/users.conf"):
            users = re.split(r"user:? (\S+)\n", (DEPLOY / file).read_text())
            rights = users[users.index(config.gateway.id) + 1]
            assert set(re.findall(r"bed-\d+", rights)) == {device.bed for device in config.devices}


@pytest.mark.parametrize(
    ("mqtt", "expected"),
    [
        (TLS + 'ca_file = "no.pem"', "cannot read the CA file"),
        (TLS + 'ca_file = "viewer.password"', "holds no PEM certificate"),
        (TLS + 'cert_file = "gateway-2.pem"\nkey_file = "."', "cannot read the key file"),
        (TLS + 'cert_file = "gateway-2.pem"\nkey_file = "ca.key"', "belong together"),
        (TLS + 'key_file = "ca.key"', "goes with a certificate file"),
        ('ca_file = "ca.pem"', "no broker's address is mqtts://"),
        ('listen = "mqtts://127.0.0.1"', "the embedded broker has no TLS"),
        ('username = "me"', "set VITALGATE_MQTT_PASSWORD"),
        ('username = "me"\npassword_file = "no"', "cannot read the password file"),
        (TLS + 'ca_file = "\\u0000"', "cannot hold a NUL"),
        ('password_file = "viewer.password"', "goes with a user name"),
        ('password = "sesame"', "did you mean 'password_file'?"),
        ('brokers = ["mqtts://me:sesame@127.0.0.1"]', "takes no user name or password"),
        ('brokers = "mqtts://me:sesame@127.0.0.1"', "takes no user name or password"),
    ],
)
def test_a_mistake_in_the_login_is_named_and_no_secret_is(folder, mqtt, expected):
    (path := folder / "ward.toml").write_text(f"[mqtt]\n{mqtt}\n{DEVICE}")
    with pytest.raises(InputError, match=re.escape(expected)) as raised:
        load_runnable(path)
    assert str(raised.value).startswith(f"{path}: mqtt")
    assert "sesame" not in str(raised.value).replace(str(folder), "")


@pytest.mark.parametrize("name", ["vitalgate@.service", "vitalgate-monitor.service"])
def test_systemd_accepts_a_unit_and_finds_it_hardened(tmp_path, name):
    text = (DEPLOY / "systemd" / name).read_text()
    unit = tmp_path / name.replace("@", "@ward")
    unit.write_text(text.replace("/opt/vitalgate/bin", str(BIN)))
    for check in (
        ("verify", "--recursive-errors=no"),
        ("security", "--offline=1", "--threshold=20"),
    ):
        done = subprocess.run([require("systemd-analyze"), *check, unit], capture_output=True)
        assert done.returncode == 0, done


def test_the_container_copies_every_package_and_compose_builds_it():
    folder = DEPLOY / "container"
    build = yaml.safe_load((folder / "compose.yaml").read_text())["services"]["gateway"]["build"]
    root = folder / build["context"]
    lines = re.findall(r"^COPY (\w.*) \S+$", (root / build["dockerfile"]).read_text(), re.MULTILINE)
    copied = {root / name for line in lines for name in line.split()}
    assert all(path.exists() for path in copied)
    assert {package.parent for package in root.glob("*/py.typed")} <= copied
