"""Journals made without a gateway, as a gateway would write them."""

import numpy as np

from streaming.journal.writer import Entry, FolderWriter
from streaming.messages import Raw
from streaming.wire import encode

T0 = 1_772_353_800.25  # 2026-03-01T08:30:00.25Z


def tone(times_s):
    return np.sin(2 * np.pi * 7 * times_s)


def blocks(start_s, data, rate_hz=250.0, speed=1.0, **fields):
    """`data` in blocks of 40 ms or so, from a device whose clock runs at `speed`."""
    data = np.asarray(data, np.float32).reshape(len(data), -1)
    fields = {"signal": "ecg", "channels": ("II",), "unit": "mV", **fields}
    size, measured_hz = max(int(0.04 * rate_hz), 1), rate_hz * speed
    return [
        Raw(
            t=T0 + start_s + at / measured_hz,
            rate=measured_hz,
            nominal_rate=rate_hz,
            data=data[at : at + size],
            **fields,
        )
        for at in range(0, len(data), size)
    ]


def merged(*streams):
    return sorted((message for stream in streams for message in stream), key=lambda m: m.t)


def record(folder, *runs, gateway="ward"):
    """Each run is a list of messages, and gets a file. Returns `folder`, as a data_dir."""
    for messages in runs:
        writer = FolderWriter(folder / gateway, 1 << 32)
        first = writer.open()
        for message in messages:
            message.bed, message.device = message.bed or "bed-1", message.device or "chest"
            message.run = f"run-{first}"
        entries = [Entry(m.topic, encode(m), m.seq, m.t, int(m.t * 1e9)) for m in messages]
        for number, at in enumerate(range(0, len(entries), 25), first):
            writer.write(number, entries[at : at + 25])
        writer.close()
    return folder
