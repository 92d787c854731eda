"""The commands that show beds: live from a broker, or as they were recorded."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from acquisition.cli.commands.shared import (
    Duration,
    Mains,
    Rate,
    Settings,
    Signals,
    Stages,
    Units,
    Worn,
)
from streaming.errors import InputError
from streaming.monitor import DEFAULT_HTTP_PORT
from streaming.mqtt.address import DEFAULT_URL
from streaming.mqtt.security import PASSWORD_VARIABLE, Security
from streaming.review import DEFAULT_REVIEW_PORT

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
Listen = Annotated[str, typer.Option(metavar="IP", help="Any but loopback needs a token.")]
HttpPort = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 is any free one.")]
TokenFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Or set VITALGATE_MONITOR_TOKEN.")
]
AllowHost = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A name that browsers reach it by.")
]
HttpsCert = Annotated[Path | None, typer.Option(metavar="FILE", help="In PEM.")]
HttpsKey = Annotated[Path | None, typer.Option(metavar="FILE", help="In PEM.")]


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
    listen: Listen = "127.0.0.1",
    http_port: HttpPort = DEFAULT_HTTP_PORT,
    token_file: TokenFile = None,
    allow_host: AllowHost = None,
    https_cert: HttpsCert = None,
    https_key: HttpsKey = None,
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


def review(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A journal, or a recording that analyze reads.")
    ],
    listen: Listen = "127.0.0.1",
    http_port: HttpPort = DEFAULT_REVIEW_PORT,
    token_file: TokenFile = None,
    allow_host: AllowHost = None,
    https_cert: HttpsCert = None,
    https_key: HttpsKey = None,
    index_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the index here.", show_default="~/.cache/vitalgate"),
    ] = None,
    duration: Duration = math.inf,
    signal: Signals = None,
    rate: Rate = None,
    unit: Units = None,
    worn: Worn = None,
    mains: Mains = None,
    stage: Stages = None,
    config: Settings = None,
    device: Annotated[
        str | None, typer.Option(metavar="ID", help="Of --config: which, if several.")
    ] = None,
) -> None:
    """Look through a journal or a recording in the browser."""
    from acquisition.cli.lifetime import run_until_stopped
    from acquisition.cli.review import file_source, journal_source, serve_review
    from streaming.monitor.access import Access, read_certificate, read_token

    tls = read_certificate(https_cert, https_key)
    access = Access(listen, read_token(token_file), tuple(allow_host or ()), tls)
    if (opened := journal_source(source)) is None:
        from acquisition.choices import choose_bed, choose_options
        from acquisition.opening import open_file

        options = choose_options(config, device, stage or [], mains, worn)
        played = open_file(source, signal or [], rate, unit)
        opened = file_source(played, options, choose_bed(config, device))
    elif any((signal, rate, unit, worn, mains, stage, config, device)):
        raise InputError(
            f"{source}: a journal is shown as the gateway judged it, so the options of an analysis"
            " do not apply; to analyse it anew, export it and review that file"
        )
    run_until_stopped(serve_review(opened, access, http_port, index_dir, duration))
