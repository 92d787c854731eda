"""Where a broker is."""

import ipaddress
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from streaming.errors import InputError

DEFAULT_PORT = 1883
DEFAULT_TLS_PORT = 8883
DEFAULT_URL = f"mqtt://127.0.0.1:{DEFAULT_PORT}"


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int = DEFAULT_PORT
    tls: bool = False

    @classmethod
    def parse(cls, url: str) -> Self:
        if "@" in url:
            raise InputError("a broker's address takes no user name or password; give them apart")
        try:
            parts = urlsplit(url)
            host, port = parts.hostname, parts.port
            usual = {"mqtt": DEFAULT_PORT, "mqtts": DEFAULT_TLS_PORT}.get(parts.scheme)
            if usual and host and port != 0 and parts.path in ("", "/"):
                return cls(host.encode("idna").decode(), port or usual, parts.scheme == "mqtts")
        except ValueError:
            pass
        raise InputError(f"{url!r} is not a broker's address; write it like {DEFAULT_URL}")

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"
