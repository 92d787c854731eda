"""Where a broker is."""

import ipaddress
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from streaming.errors import InputError

DEFAULT_PORT = 1883
DEFAULT_URL = f"mqtt://127.0.0.1:{DEFAULT_PORT}"


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int = DEFAULT_PORT

    @classmethod
    def parse(cls, url: str) -> Self:
        if "@" in url:
            raise InputError("a broker's address takes no user name or password; remove them")
        try:
            parts = urlsplit(url)
            host, port = parts.hostname, parts.port
            if parts.scheme == "mqtt" and host and port != 0 and parts.path in ("", "/"):
                return cls(host.encode("idna").decode(), port or DEFAULT_PORT)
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
        return f"mqtt://{host}:{self.port}"
