"""Where the monitor listens, and whom it answers."""

import hmac
import ipaddress
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web

from streaming.errors import InputError

TOKEN_VARIABLE = "VITALGATE_MONITOR_TOKEN"
MIN_TOKEN = 16
MAX_TOKEN = 256
COOKIE = "vitalgate-monitor"
REVIEW_COOKIE = "vitalgate-review"
"""A host's ports share their cookies, so with another token review would sign the monitor out."""


@dataclass(frozen=True, slots=True)
class Access:
    address: str = "127.0.0.1"
    token: str | None = field(default=None, repr=False)
    names: tuple[str, ...] = ()
    """Host names by which browsers may reach it, besides its address and localhost."""
    tls: ssl.SSLContext | None = None

    def __post_init__(self) -> None:
        if not self.is_loopback and self.token is None:
            raise InputError(
                f"listening on {self.address} needs a token: "
                f"give --token-file or set {TOKEN_VARIABLE}"
            )
        if self.token is not None and not (
            MIN_TOKEN <= len(self.token) <= MAX_TOKEN
            and self.token.isascii()
            and self.token.isprintable()
        ):
            raise InputError(
                f"the token must be one line of {MIN_TOKEN} to {MAX_TOKEN} ASCII characters; "
                "make one with `openssl rand -hex 16`"
            )

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.address).is_loopback
        except ValueError:
            raise InputError(f"{self.address!r} is not an IP address, such as 127.0.0.1") from None

    @property
    def cookie(self) -> str:
        """Outlasts a restart, so that a screen on the wall comes back by itself."""
        return hmac.new((self.token or "").encode(), COOKIE.encode(), "sha256").hexdigest()

    def is_token(self, text: str) -> bool:
        return self.token is not None and _same(text, self.token)

    def is_signed_in(self, request: web.Request) -> bool:
        given = (request.cookies.get(name, "") for name in (COOKIE, REVIEW_COOKIE))
        return self.token is None or any(_same(cookie, self.cookie) for cookie in given)

    def check_source(self, request: web.Request) -> None:
        """Refuse a name that someone else has pointed here, and another site's page."""
        host = request.headers.get("Host", "").lower()
        own = request.get_extra_info("sockname", ("localhost",))[0]
        if _name_in(host) not in {"localhost", own, *(name.lower() for name in self.names)}:
            raise web.HTTPForbidden(text="Unknown host name; allow it with --allow-host.\n")
        origin = request.headers.get("Origin")
        if (
            origin is None
            and request.method in ("GET", "HEAD")
            and "Upgrade" not in request.headers
        ):
            return
        if origin not in (f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="Only the monitor's own page may ask this.\n")


def read_token(file: Path | None) -> str | None:
    if file is None:
        return os.environ.get(TOKEN_VARIABLE)
    try:
        with file.open(errors="replace") as stream:
            return stream.read(2 * MAX_TOKEN).strip()
    except OSError as error:
        raise InputError(f"cannot read the token from {file}: {error.strerror}") from None


def read_certificate(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if certificate is None:
        if key is not None:
            raise InputError("--https-key goes with --https-cert; give that too")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise InputError(
            f"cannot use {certificate} and its key ({error.strerror}); "
            "both must be PEM, with no passphrase"
        ) from None
    return context


def _name_in(host: str) -> str | None:
    try:
        return urlsplit(f"//{host}").hostname
    except ValueError:
        return None


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), wanted.encode())
