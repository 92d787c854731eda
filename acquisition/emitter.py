"""The one way out of a device's pipeline."""

from collections.abc import Callable

from streaming.messages import DeviceMessage, Event, Message, Vital


class Emitter:
    """Completes each message's envelope, turns host time into Unix time, and passes it on."""

    def __init__(self, bed: str, device: str, run: str, sink: Callable[[Message], None]) -> None:
        self.device = device
        self.place = f"{bed}/{device}"
        self.epoch_s = 0.0
        """Unix time at host time zero."""
        self.observe: Callable[[Vital | Event, float], None] = lambda *_: None
        """Is shown each vital and event after it is sent, with its host time."""
        self.sent: dict[str, int] = {}
        """How many messages each topic has had. A vital's name, which is cheaper, stands for it."""
        self._bed = bed
        self._run = run
        self._sink = sink

    def send(self, message: DeviceMessage) -> None:
        message.bed, message.device, message.run = self._bed, self.device, self._run
        time_s = message.t
        message.t += self.epoch_s
        topic = message.name if isinstance(message, Vital) else message.topic
        message.seq = seq = self.sent.get(topic, 0)
        self.sent[topic] = seq + 1
        self._sink(message)
        if isinstance(message, (Vital, Event)):
            self.observe(message, time_s)

    def event(self, time_s: float, name: str, **details: object) -> None:
        self.send(Event(t=time_s, name=name, details=details))
