"""The commands that subscribe to a broker."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from acquisition.cli.commands.shared import Duration
from streaming.monitor import DEFAULT_HTTP_PORT
from streaming.mqtt.address import DEFAULT_URL
from streaming.mqtt.security import PASSWORD_VARIABLE, Security

Brokers = Annotated[
    list[str] | None,
    typer.Option(metavar="URL", help="Repeat to try several.", show_default=DEFAULT_URL),
]
_at_broker = partial(typer.Option, metavar="FILE", rich_help_panel="At the broker")
Username = Annotated[str | None, _at_broker(metavar="NAME", help="Log in as this user.")]
PasswordFile = Annotated[Path | None, _at_broker(help=f"Or set {PASSWORD_VARIABLE}.")]
CaFile = Annotated[Path | None, _at_broker(help="Trust these authorities, not the system's.")]
CertFile = Annotated[Path | None, _at_broker(help="This client's certificate, in PEM.")]
KeyFile = Annotated[Path | None, _at_broker(help="Its key, in PEM.")]
AllowPlaintext = Annotated[
    bool, _at_broker("--allow-plaintext", metavar=None, help="Permit mqtt:// to other machines.")
]


def watch(
    broker: Brokers = None,
    bed: Annotated[str | None, typer.Option(metavar="ID", help="Show only this bed.")] = None,
    duration: Duration = math.inf,
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
    allow_plaintext: AllowPlaintext = False,
) -> None:
    """Show live values from a broker in the terminal."""
    from acquisition.cli.lifetime import run_until_stopped
    from acquisition.cli.watch import show_live

    security = Security(username, password_file, ca_file, cert_file, key_file, allow_plaintext)
    run_until_stopped(show_live(broker or [DEFAULT_URL], bed, duration, security))


def monitor(
    broker: Brokers = None,
    listen: Annotated[
        str, typer.Option(metavar="IP", help="Any but loopback needs a token.")
    ] = "127.0.0.1",
    http_port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 is any free one.")
    ] = DEFAULT_HTTP_PORT,
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Or set VITALGATE_MONITOR_TOKEN.")
    ] = None,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A name that browsers reach it by.")
    ] = None,
    https_cert: Annotated[Path | None, typer.Option(metavar="FILE", help="In PEM.")] = None,
    https_key: Annotated[Path | None, typer.Option(metavar="FILE", help="In PEM.")] = None,
    duration: Duration = math.inf,
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
    allow_plaintext: AllowPlaintext = False,
) -> None:
    """Serve a web page with each bed's waves, numbers and alarms."""
    from acquisition.cli.lifetime import run_until_stopped
    from acquisition.cli.monitor import serve_monitor
    from streaming.monitor.access import Access, read_certificate, read_token

    tls = read_certificate(https_cert, https_key)
    access = Access(listen, read_token(token_file), tuple(allow_host or ()), tls)
    security = Security(username, password_file, ca_file, cert_file, key_file, allow_plaintext)
    run_until_stopped(serve_monitor(broker or [DEFAULT_URL], access, http_port, duration, security))
