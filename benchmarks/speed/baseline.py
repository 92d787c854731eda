"""What a user would write today: BrainFlow, scipy, sleepecg and paho. Takes two ports."""

import socket
import sys
import time

import msgpack
import numpy as np
import paho.mqtt.client as mqtt
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from scipy import signal
from sleepecg import detect_heartbeats

RATE_HZ = 250
BLOCK_S = 0.04
TOPIC = "vitalgate/v1/beds/bed-1/chest"


def main(port: str, broker_port: str) -> None:
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", int(broker_port))
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.loop_start()

    def publish(topic: str, **fields: object) -> None:
        client.publish(f"{TOPIC}/{topic}", msgpack.packb({"t": time.time(), **fields}))

    band = signal.butter(2, [0.5, 40], "bandpass", fs=RATE_HZ, output="sos")
    sos = np.vstack([band, signal.tf2sos(*signal.iirnotch(50, 17, RATE_HZ))])
    state, recent = np.zeros((len(sos), 2, 2)), np.empty(0)

    BoardShim.disable_board_logger()
    params = BrainFlowInputParams()
    params.serial_port = port
    board = BoardShim(BoardIds.CYTON_BOARD, params)
    board.prepare_session()
    board.start_stream()
    due_s = detect_s = time.monotonic()
    while True:
        due_s += BLOCK_S
        time.sleep(max(due_s - time.monotonic(), 0))
        raw = board.get_board_data()[1:3].T / 1000
        if not len(raw):
            continue
        wave, state = signal.sosfilt(sos, raw, axis=0, zi=state)
        publish("raw/ecg", data=raw.astype("<f4").tobytes())
        publish("wave/ecg", data=wave.astype("<f4").tobytes())
        recent = np.concatenate([recent, wave[:, 0]])[-10 * RATE_HZ :]
        if due_s >= detect_s and len(recent) > 3 * RATE_HZ:
            detect_s = due_s + 0.48
            beats = detect_heartbeats(recent, RATE_HZ)
            if len(beats) > 1:
                publish("vital/heart_rate", value=60 * RATE_HZ / float(np.median(np.diff(beats))))


if __name__ == "__main__":
    main(*sys.argv[1:])
