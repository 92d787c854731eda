"""The `vitalgate` command. Each command imports its own needs, so that --help is quick."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from acquisition.cli.logs import start_logging
from streaming.errors import InputError
from streaming.monitor import DEFAULT_HTTP_PORT
from streaming.mqtt.address import DEFAULT_URL
from streaming.mqtt.security import PASSWORD_VARIABLE, Security

app = typer.Typer(
    help="A bedside gateway for body-worn sensors. Not a certified medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

ConfigFile = Annotated[Path, typer.Argument(help="The gateway's configuration, in TOML.")]
Duration = Annotated[
    float | None, typer.Option(min=0, metavar="S", help="Stop after this many seconds.")
]
Bed = Annotated[str | None, typer.Option(metavar="ID", help="Which of a journal's beds.")]
Start = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="Of a journal: 2026-03-01T08:30 (local), 2026-03-01T08:30Z, Unix seconds, "
        "or seconds from the first sample.",
    ),
]
Stop = Annotated[str | None, typer.Option(metavar="TIME", help="Written as --start is.")]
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


def main() -> None:
    start_logging()
    try:
        app(prog_name="vitalgate")
    except InputError as error:
        typer.echo(error, err=True)
        sys.exit(2)


@app.command()
def demo(
    mqtt_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="By default 1883, or else a free one."),
    ] = None,
    http_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="By default 8080, or else a free one."),
    ] = None,
    duration: Duration = None,
) -> None:
    """Run a simulated patient, a broker, a gateway and the monitor."""
    from acquisition.cli.demo import run_demo
    from acquisition.cli.lifetime import run_until_stopped

    run_until_stopped(run_demo(mqtt_port, http_port, duration))


@app.command()
def run(config: ConfigFile) -> None:
    """Read the configured devices and publish over MQTT, until stopped. SIGHUP reloads."""
    from acquisition.cli.lifetime import run_until_stopped
    from acquisition.service import operate

    run_until_stopped(operate(config))


@app.command()
def check(config: ConfigFile) -> None:
    """Check a configuration, without opening any device."""
    from acquisition.cli.check import describe
    from acquisition.config import load_runnable

    typer.echo(f"{config} is valid.\n{describe(load_runnable(config))}")


@app.command()
def scan(
    port: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Also open this port, and listen to what it sends."),
    ] = None,
    duration: Annotated[
        float, typer.Option(min=0, max=600, metavar="S", help="How long to look for BLE devices.")
    ] = 5,
) -> None:
    """List serial ports and BLE devices, with configuration to paste. Writes to none of them."""
    from acquisition.cli.discovery import print_devices
    from acquisition.cli.lifetime import run_until_stopped

    run_until_stopped(print_devices(port or [], duration))


@app.command()
def capture(
    config: ConfigFile,
    output: Annotated[Path, typer.Option(metavar="FILE", help="A file that is not there yet.")],
    device: Annotated[str | None, typer.Option(metavar="ID", help="Which, if several.")] = None,
    duration: Duration = None,
) -> None:
    """Save one device's bytes to a file, to report a fault without lending the hardware."""
    from acquisition.cli.capturing import capture_device
    from acquisition.cli.lifetime import run_until_stopped
    from acquisition.config import load_config

    run_until_stopped(capture_device(load_config(config), device, output, duration))


@app.command()
def replay(
    file: Annotated[Path, typer.Argument(help="A file from `vitalgate capture`.")],
    waves: Annotated[bool, typer.Option("--waves", help="Also filtered blocks.")] = False,
    raw: Annotated[bool, typer.Option("--raw", help="Also unfiltered blocks.")] = False,
) -> None:
    """Play a capture through its driver, and print the messages as JSON Lines."""
    from acquisition.capture.replay import replay
    from acquisition.cli.analyze import json_printer

    replay(file, json_printer(waves, raw))


@app.command()
def watch(
    broker: Brokers = None,
    bed: Annotated[str | None, typer.Option(metavar="ID", help="Show only this bed.")] = None,
    duration: Duration = None,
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


@app.command()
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
    duration: Duration = None,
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


@app.command()
def analyze(
    file: Annotated[Path, typer.Argument(help="A WFDB, EDF, BDF or CSV file, or a journal.")],
    signal: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND=CH[,CH...]",
            help="KIND is ecg, ppg, abdominal or accel; CH is a name or a number from 1. "
            "By default it goes by the channels' names.",
        ),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The sampling rate, instead of the file's.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="U", help="The unit, such as uV, instead of the file's.")
    ] = None,
    mains: Annotated[
        int | None, typer.Option(metavar="HZ", help="50 or 60.", show_default="50")
    ] = None,
    stage: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND.NAME[.KEY=VALUE]", help="Switch an optional stage on."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use a gateway's signal settings.")
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="ID", help="Of --config or a journal: which, if several.")
    ] = None,
    bed: Bed = None,
    start: Start = None,
    stop: Stop = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an HTML page with plots.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print messages as JSON Lines.")] = False,
    waves: Annotated[bool, typer.Option("--waves", help="With --json: filtered blocks.")] = False,
    raw: Annotated[bool, typer.Option("--raw", help="With --json: unfiltered blocks.")] = False,
) -> None:
    """Run a recording through the gateway's pipeline."""
    from acquisition.cli.analyze import analyse, open_file
    from acquisition.cli.choices import choose_options
    from acquisition.cli.export import select
    from streaming.recordings.journal import is_journal

    if mains not in (None, 50, 60):
        raise InputError(f"--mains is 50 or 60, not {mains}")
    if (waves or raw) and not json:
        raise InputError("--waves and --raw add to the output of --json; give that too")
    recorded = device if is_journal(file) else None
    options = choose_options(config, device if config or not recorded else None, stage or [])
    options = replace(options, mains_hz=mains or options.mains_hz, raw=raw)
    recording = open_file(file, signal or [], rate, unit, select(bed, recorded, start, stop))
    analyse(recording, options, json, waves, report)


@app.command()
def export(
    data_dir: Annotated[
        Path, typer.Argument(help="A gateway's data_dir, its folder there, or one .mcap file.")
    ],
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="Ends in .edf, .bdf, .hea (WFDB) or .csv.")
    ],
    bed: Bed = None,
    device: Annotated[str | None, typer.Option(metavar="ID", help="Only this device.")] = None,
    start: Start = None,
    stop: Stop = None,
    align: Annotated[
        bool, typer.Option("--align", help="Resample every signal onto the gateway's clock.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace files that are there.")] = False,
) -> None:
    """Write a bed's recorded samples, with beats, gaps, events and alarms as annotations."""
    from acquisition.cli.export import export, select

    export(data_dir, output, select(bed, device, start, stop), align, force)


@app.command()
def measure_response(
    file: Annotated[Path, typer.Argument(help="What the device recorded of a known input.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="A file that is not there yet.")],
    channel: Annotated[str, typer.Option(metavar="CH", help="The device's channel.")] = "1",
    input_file: Annotated[
        Path | None,
        typer.Option("--input", metavar="FILE", help="The known input, if it is in another file."),
    ] = None,
    input_channel: Annotated[str, typer.Option(metavar="CH", help="The input's channel.")] = "1",
) -> None:
    """Measure a front end's amplitude and phase response, for the restoration stage."""
    from acquisition.cli.stage_files import write_response

    typer.echo(write_response(file, channel, input_file, input_channel, output))


@app.command()
def learn_pulses(
    file: Annotated[Path, typer.Argument(help="A WFDB, EDF or BDF recording with a PPG.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="A file that is not there yet.")],
    channel: Annotated[
        str | None, typer.Option(metavar="CH[,CH...]", help="By default it goes by the names.")
    ] = None,
    shapes: Annotated[int, typer.Option(min=1, max=32, metavar="N", help="How many.")] = 6,
    points: Annotated[int, typer.Option(metavar="N", help="9, 27, 81, 243 or 729.")] = 27,
) -> None:
    """Learn templates of pulse shape, for the pulse_classes stage."""
    from acquisition.cli.stage_files import write_templates

    typer.echo(write_templates(file, channel, shapes, points, output))


@app.command()
def calibrate_pressure(
    file: Annotated[Path, typer.Argument(help="A recording or a journal with an ECG and a PPG.")],
    cuff: Annotated[
        list[str], typer.Option(metavar="TIME=SYS/DIA", help="A reading in mmHg; give 3 or more.")
    ],
    output: Annotated[Path, typer.Option(metavar="FILE", help="A file that is not there yet.")],
    extended: Annotated[
        bool, typer.Option("--extended", help="Use seven features, and 8 readings or more.")
    ] = False,
    bed: Bed = None,
    device: Annotated[str | None, typer.Option(metavar="ID", help="Of a journal.")] = None,
    start: Start = None,
    stop: Stop = None,
) -> None:
    """Fit one person's cuff readings, for the experimental pressure stage."""
    from acquisition.cli.export import select
    from acquisition.cli.pressure import write_calibration

    typer.echo(write_calibration(file, select(bed, device, start, stop), cuff, extended, output))


@app.command()
def train_pressure(
    table: Annotated[Path, typer.Argument(help="A CSV file: recording,time,systolic,diastolic.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="A file that is not there yet.")],
) -> None:
    """Train a network on many people's cuff readings, for the experimental pressure stage."""
    from acquisition.cli.pressure import write_network

    typer.echo(write_network(table, output))
