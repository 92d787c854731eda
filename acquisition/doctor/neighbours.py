"""What the gateways of one box must not share. Each alone would pass its checks."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from acquisition.config import Config
from acquisition.doctor.findings import Finding


def check_neighbours(configs: Mapping[Path, Config]) -> Iterator[Finding]:
    """Only warnings, since one file may be a spare for another."""
    owners: dict[str, Path] = {}
    for path, config in configs.items():
        for claim in _claims(config):
            if not (owner := owners.setdefault(claim, path)).samefile(path):
                remedy = "give each gateway its own, or run only one of them"
                yield Finding("warn", str(path), f"{claim} is also in {owner}; {remedy}")


def _claims(config: Config) -> Iterator[str]:
    yield f"gateway.id {config.gateway.id}"
    if config.health.port:
        yield f"health.port {config.health.port}"
    if not config.mqtt.brokers:
        yield f"mqtt.listen {config.mqtt.listen}"
    for device in config.devices:
        yield f"the device {device.port.resolve() if device.port else device.address}"
