"""The brokers of deploy/, with only their paths, ports and host names changed."""

import getpass
import os
import shutil
import subprocess
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace
from pathlib import Path

from streaming import Security
from streaming.children import start_child, stop_child
from streaming.mqtt.embedded import nats_server
from tests.support.brokers import free_address, is_listening, until
from tests.support.programs import require

DEPLOY = Path(__file__).parents[2] / "deploy"
USERS = ("gateway-1", "gateway-2", "gateway-3", "viewer", "recorder", "operator")


def password(user):
    return f"sesame-{user[::-1]}"


class Keys:
    """Certificates and passwords in a folder, made as docs/security.md says."""

    def __init__(self, folder):
        self.folder = folder
        self._issue("ca")
        self._issue("nodes-ca")
        self._issue("broker", "ca", "IP:127.0.0.1")
        self._issue("node", "nodes-ca", "IP:127.0.0.1")
        self._issue("gateway-2", "ca")
        for user in USERS:
            (folder / f"{user}.password").write_text(f"{password(user)}\n")

    def login(self, user):
        return Security(user, self.folder / f"{user}.password", self.folder / "ca.pem")

    def certificate(self, name):
        files = {"cert_file": f"{name}.pem", "key_file": f"{name}.key", "ca_file": "ca.pem"}
        return Security(**{key: self.folder / file for key, file in files.items()})

    def _issue(self, name, authority=None, host=None):
        command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 365"
        command += f" -subj /CN={name} -keyout {name}.key -out {name}.pem"
        if authority:
            command += f" -CA {authority}.pem -CAkey {authority}.key"
            command += " -addext basicConstraints=CA:FALSE"
        else:
            command += " -addext keyUsage=keyCertSign"
        if host:
            command += f" -addext subjectAltName={host}"
        subprocess.run(
            [require("openssl"), *command.split()], cwd=self.folder, check=True, capture_output=True
        )


def as_toml(security):
    """The lines of a gateway's [mqtt] table."""
    keys = ("username", "password_file", "ca_file", "cert_file", "key_file")
    return "".join(f'{key} = "{value}"\n' for key in keys if (value := getattr(security, key)))


def secure_address():
    return replace(free_address(), tls=True)


def localise(source, target, changes):
    text = source.read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    assert "0.0.0.0" not in text
    assert ".example" not in text
    target.write_text(text)
    return target


@asynccontextmanager
async def _running(*command, log, **options):
    with log.open("a") as file:
        process = await start_child(*command, stderr=file, **options)
    try:
        yield process
    finally:
        await stop_child(process)


@asynccontextmanager
async def shipped_mosquitto(folder, keys):
    """Its process, and the addresses for passwords and for certificates."""
    addresses = secure_address(), secure_address()
    config = _mosquitto_files(folder, keys, addresses)
    async with _running(require("mosquitto"), "-c", config, log=folder / "broker.log") as process:
        await until(lambda: is_listening(addresses[1]) or process.returncode is not None)
        assert process.returncode is None, (folder / "broker.log").read_text()
        yield [process], addresses


def _mosquitto_files(folder, keys, addresses):
    shutil.copytree(keys.folder, folder := folder / "mosquitto")
    shutil.copy(DEPLOY / "mosquitto/acl", folder)
    (folder / "passwords").write_text("".join(f"{user}:{password(user)}\n" for user in USERS))
    subprocess.run([require("mosquitto_passwd"), "-U", folder / "passwords"], check=True)
    changes = {
        "/etc/mosquitto/vitalgate": folder,
        "8883 0.0.0.0": f"{addresses[0].port} 127.0.0.1",
        "8884 0.0.0.0": f"{addresses[1].port} 127.0.0.1",
        # Started by root, it would become a user that cannot read this folder.
        "allow_anonymous": f"user {getpass.getuser()}\nallow_anonymous",
    }
    return localise(DEPLOY / "mosquitto/mosquitto.conf", folder / "mosquitto.conf", changes)


@asynccontextmanager
async def shipped_nats(folder, keys):
    """The three nodes' processes and addresses."""
    addresses = [secure_address() for _ in range(3)]
    routes = [f"127.0.0.1:{free_address().port}" for _ in addresses]
    shutil.copy(DEPLOY / "nats/users.conf", folder)
    passwords = {
        f"{user.upper().replace('-', '_')}_PASSWORD": f'"{password(user)}"' for user in USERS
    }
    async with AsyncExitStack() as stack:
        nodes = []
        for number, (address, route) in enumerate(zip(addresses, routes, strict=True), 1):
            name = f"nats-{number}"
            changes = {
                "/etc/nats": keys.folder,
                "/var/lib/nats": folder / name,
                "127.0.0.1:4222": "127.0.0.1:-1",
                "0.0.0.0:8883": f"127.0.0.1:{address.port}",
                "0.0.0.0:6222": route,
                **{f"nats-{n}.ward.example:6222": other for n, other in enumerate(routes, 1)},
            }
            config = localise(DEPLOY / "nats/nats.conf", folder / f"{name}.conf", changes)
            environment = os.environ | passwords | {"NODE_NAME": name}
            node = _running(nats_server(), "-c", config, log=folder / "broker.log", env=environment)
            nodes.append(await stack.enter_async_context(node))
        log = (folder / "broker.log").read_text
        await until(lambda: "metadata leader" in log() or any(node.returncode for node in nodes))
        assert not any(node.returncode for node in nodes), log()
        yield nodes, addresses


SHIPPED = {"mosquitto": shipped_mosquitto, "nats": shipped_nats}
