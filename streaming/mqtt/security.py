"""How a client proves who it is, and whom it trusts."""

import os
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from streaming.errors import InputError
from streaming.mqtt.address import BrokerAddress

PASSWORD_VARIABLE = "VITALGATE_MQTT_PASSWORD"
MAX_LOGIN = 1024


@dataclass(frozen=True, slots=True)
class Security:
    """Holds no secret itself. Its files are read for each connection, so they can be renewed.

    Args:
        username: Its password is in `password_file`, or else in VITALGATE_MQTT_PASSWORD.
        ca_file: The authorities to trust, instead of the system's.
        cert_file: This client's certificate; its key is in `key_file`, or in the same file.
        allow_plaintext: Permit mqtt:// to other machines.
    """

    username: str | None = None
    password_file: Path | str | None = None
    ca_file: Path | str | None = None
    cert_file: Path | str | None = None
    key_file: Path | str | None = None
    allow_plaintext: bool = False

    def check(self, brokers: Sequence[BrokerAddress]) -> None:
        """Raise InputError for settings that do not go together. It reads no file."""
        for broker in brokers:
            if not (broker.tls or broker.is_loopback or self.allow_plaintext):
                raise InputError(
                    f"{broker} would carry patients' data over the network unencrypted; use "
                    "mqtts://, or set allow_plaintext = true (on a command, --allow-plaintext)"
                )
        if (self.ca_file or self.cert_file) and not any(broker.tls for broker in brokers):
            raise InputError("certificates are given, but no broker's address is mqtts://")
        if self.key_file and not self.cert_file:
            raise InputError("a key file goes with a certificate file; give that too")
        if self.password_file and not self.username:
            raise InputError("a password file goes with a user name; give that too")
        if self.username is not None and not _is_line(self.username):
            raise InputError(f"the user name must be one line of 1 to {MAX_LOGIN} characters")

    def check_files(self) -> None:
        """Raise InputError now for what would fail on connecting."""
        self.password()
        if self.ca_file or self.cert_file:
            self._context()

    def client_options(self, broker: BrokerAddress) -> dict[str, Any]:
        return {
            "username": self.username,
            "password": self.password(),
            "tls_context": self._context() if broker.tls else None,
        }

    def password(self) -> str | None:
        if self.username is None:
            return None
        if self.password_file:
            text = _read(self.password_file, "password").decode(errors="surrogateescape")
            password = text.removeprefix("\ufeff").rstrip("\r\n")
        elif PASSWORD_VARIABLE in os.environ:
            password = os.environ[PASSWORD_VARIABLE]
        elif self.cert_file:
            return None
        else:
            raise InputError(
                f"the user name has no password; give a password file, or set {PASSWORD_VARIABLE}"
            )
        if not _is_line(password):
            raise InputError(
                f"{self.password_file or PASSWORD_VARIABLE} must hold the password alone: "
                f"one line of 1 to {MAX_LOGIN} characters"
            )
        return password

    def _context(self) -> ssl.SSLContext:
        files = {"CA": self.ca_file, "certificate": self.cert_file, "key": self.key_file}
        for name, path in files.items():
            if path:
                _read(path, name)  # The ssl module does not say which file it could not open.
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError:
            raise InputError(f"the CA file {self.ca_file} holds no PEM certificate") from None
        if self.cert_file:
            try:
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError:
                raise InputError(
                    f"cannot use the certificate {self.cert_file} and its key; "
                    "they must be PEM, belong together, and have no passphrase"
                ) from None
        context.sslsocket_class = _Socket
        return context


class _Socket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        """paho leaves the socket open when this fails."""
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _read(path: Path | str, name: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(8 * MAX_LOGIN)
    except OSError as error:
        raise InputError(f"cannot read the {name} file {path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"the {name} file's path has a character that no path can have") from None


def _is_line(text: str) -> bool:
    return 0 < len(text) <= MAX_LOGIN and text.isprintable()
