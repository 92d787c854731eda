"""Watching a process, and a broker, from outside."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import paho.mqtt.client as mqtt

from streaming.mqtt.address import BrokerAddress


def cpu_s(pid: int) -> float:
    """Of all its threads."""
    return time.clock_gettime((~pid << 3) | 2)  # As clock_getcpuclockid makes it.


def peak_mb(pid: int) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


def median_and_p99_ms(delays_s: list[float]) -> np.ndarray:
    return 1000 * np.percentile(delays_s, [50, 99])


@contextmanager
def connected(address: BrokerAddress) -> Iterator[mqtt.Client]:
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.connect(address.host, address.port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.loop_start()
    try:
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def arrivals(address: BrokerAddress, topic: str) -> Iterator[list[tuple[float, bytes]]]:
    """A list that fills with each payload and its Unix time of arrival."""
    found: list[tuple[float, bytes]] = []
    with connected(address) as client:
        client.on_message = lambda _, __, message: found.append((time.time(), message.payload))
        client.subscribe(topic)
        yield found
