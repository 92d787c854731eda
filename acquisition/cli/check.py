"""What a valid configuration amounts to."""

from acquisition.config import Config


def describe(config: Config) -> str:
    brokers = " or ".join(map(str, config.mqtt.brokers))
    lines = [
        f"Gateway {config.gateway.id} publishes to "
        + (brokers or f"its embedded broker at {config.mqtt.listen}")
    ]
    if username := config.mqtt.username:
        lines[0] += f", as {username}"
    if port := config.health.port:
        lines.append(f"Health and metrics are at http://127.0.0.1:{port}/health and /metrics")
    for device in config.devices:
        absent = " (not there now)" if device.port and not device.port.exists() else ""
        place = device.port or device.address
        lines.append(f"  {device.bed}/{device.id}: {device.driver} at {place}{absent}")
    return "\n".join(lines)
