"""The devices of a running gateway, and where their messages go."""

import asyncio
import logging
from collections import defaultdict
from functools import partial

from acquisition.alarms.limits import Bed
from acquisition.alarms.panel import MAX_NAME, Condition, Panel
from acquisition.alarms.store import AlarmStore
from acquisition.analyses.patient import Patient
from acquisition.assembly import build_session, link_opener
from acquisition.config import Config, DeviceConfig
from acquisition.emitter import Emitter
from acquisition.links.ble import Adapter
from acquisition.session import Session
from acquisition.wall_clock import WallClock
from streaming.journal.recorder import Recorder
from streaming.journal.writer import Deleted
from streaming.messages import (
    MAX_NOTE_CHARS,
    Alarm,
    Command,
    Message,
    Note,
    Place,
    Raw,
    Status,
    Vital,
)
from streaming.mirrors import as_fhir, as_json
from streaming.mqtt.publisher import Publisher
from streaming.tasks import race
from streaming.text import printable
from streaming.wire import encode

SAVE_S = 2.0
STAGGER_S = 0.618
"""Devices that start together have their blocks and refits together, and wait for each other.
The golden ratio spreads any number of them evenly over a second."""

_USUAL_BED = Bed()

log = logging.getLogger(__name__)


class Gateway:
    def __init__(
        self, config: Config, run: str, publisher: Publisher, recorder: Recorder | None
    ) -> None:
        self.config = config
        self.publisher = publisher
        self.recorder = recorder
        self.sessions: dict[Place, Session] = {}
        self._run = run
        self._tasks: dict[Place, asyncio.Task[None]] = {}
        # An emitter outlives its session, so that `seq` never starts again within a run.
        self._emitters: dict[Place, Emitter] = {}
        self._patients: defaultdict[str, Patient] = defaultdict(Patient)
        self._alarms = AlarmStore(recorder.folder if recorder else None)
        self.adapter = Adapter()
        self._wall_clock = WallClock()
        self._now_s = asyncio.get_running_loop().time
        publisher.on_claims = self._show_claims
        if recorder:
            recorder.on_fault = lambda _: self._show_disk()
            recorder.on_deleted = self._announce

    async def run(self) -> None:
        """Run until cancelled; then stop the devices and send out what they hold."""
        try:
            await self.apply(self.config)
            await race(self._wall_clock.follow(self._outs), self._alarms.keep_saved())
        finally:
            await self._stop(list(self.sessions))
            await race(self._alarms.save(), asyncio.sleep(SAVE_S))

    async def apply(self, config: Config) -> None:
        """Run these devices and beds. A device whose own settings are the same is not touched."""
        before, wanted = _by_place(self.config), _by_place(config)
        await self._stop([place for place in self.sessions if before[place] != wanted.get(place)])
        self.config = config
        for place in (self._alarms.places | set(before)) - set(wanted):
            self._retire(place)
        for place, (device, *_) in wanted.items():
            if place not in self.sessions:
                self._start(place, device)
            self.sessions[place].pipeline.alarms.bed = config.bed(device.bed)
        self._show_claims()
        self._show_disk()

    def _start(self, place: Place, device: DeviceConfig) -> None:
        self.publisher.claim(place)
        opener = link_opener(device, self.adapter)
        patient, out = self._patients[device.bed], self._emitter(place)
        session = build_session(self.config, device, opener, patient, out, self._alarms.at(place))
        delay_s = len(self.sessions) * STAGGER_S % 1.0
        self.sessions[place] = session
        self._tasks[place] = asyncio.create_task(session.run(delay_s))

    async def _stop(self, places: list[Place]) -> None:
        if tasks := [self._tasks[place] for place in places]:
            for task in tasks:
                if not task.cancelling():
                    task.cancel()
            await asyncio.wait(tasks)
        for place in places:
            del self.sessions[place], self._tasks[place]

    def _retire(self, place: Place) -> None:
        """A device that is no longer configured leaves no alarm or status of ours behind."""
        self.publisher.claim(place, leaving=True)
        out, now_s = self._emitter(place), self._now_s()
        Panel(out, Bed()).resume([], now_s)
        out.send(Status(t=now_s, gateway=self.config.gateway.id, link="removed"))

    def _emitter(self, place: Place) -> Emitter:
        out = self._emitters.setdefault(place, Emitter(*place, self._run, self._route))
        out.epoch_s = self._wall_clock.epoch_s
        return out

    def _outs(self) -> list[Emitter]:
        return [session.pipeline.out for session in self.sessions.values()]

    def _route(self, message: Message) -> None:
        if type(message) is Status:
            message.shared = self._bed(message.bed).shared
            self.publisher.claims.sign(message, self._now_s())
        topic, payload, mqtt = message.topic, encode(message), self.config.mqtt
        if self.recorder:
            self.recorder.record(message, topic, payload)
        if mqtt.raw or type(message) is not Raw:
            self.publisher.post(message, topic, payload)
        if type(message) is Alarm:
            self._alarms.note(message)
        if mqtt.as_json and (mirrored := as_json(message)):
            self.publisher.post(message, *mirrored)
        if mqtt.fhir and type(message) is Vital:
            mirrored = as_fhir(message, self._bed(message.bed).patient)
            if mirrored:
                self.publisher.post(message, *mirrored)

    def _bed(self, name: str) -> Bed:
        return self.config.beds.get(name, _USUAL_BED)

    def _show_claims(self) -> None:
        publisher, handlers = self.publisher, {}
        for place, session in self.sessions.items():
            obey = partial(self._obey, session)
            handlers[place] = handlers[publisher.dispatch.heard_as(place)] = obey
            clash = publisher.claims.clashes.get(place[0])
            condition = Condition("medium", clash) if clash else None
            session.pipeline.alarms.set("clash", "", condition, self._now_s())
        publisher.inbox.route(handlers)

    def _obey(self, session: Session, order: Command | Note) -> bool:
        return self._note(session, order) if isinstance(order, Note) else session.command(order)

    def _note(self, session: Session, note: Note) -> bool:
        """Record it at the time of its arrival, since the sender's clock may be any."""
        text = " ".join(note.text.split())
        # A gateway that stands by hears the owner's topic too, and may be on another patient.
        is_ours = note.run == self._run or (
            not note.run and (note.bed, note.device) not in self.publisher.dispatch.diverted
        )
        if not (is_ours and 0 < len(text) <= MAX_NOTE_CHARS):
            return False
        if max(len(note.id), len(note.by or "")) > MAX_NAME:
            return False
        details = {"text": printable(text), "by": note.by and printable(note.by), "id": note.id}
        if fault := self.recorder.fault if self.recorder else "the gateway keeps no journal":
            details["fault"] = fault
        session.pipeline.out.event(self._now_s(), "note", **details)
        return True

    def _show_disk(self) -> None:
        fault = self.recorder.fault if self.recorder else None
        condition = Condition("medium", fault) if fault else None
        for session in self.sessions.values():
            session.pipeline.alarms.set("disk", "", condition, self._now_s())

    def _announce(self, deleted: Deleted) -> None:
        log.info("deleted %s to keep within the quota and the disk", deleted.file)
        for out in self._outs():
            out.event(self._now_s(), "journal_deleted", **deleted._asdict())


def _by_place(config: Config) -> dict[Place, tuple[DeviceConfig, int, int]]:
    """All that a session is built from."""
    shared = config.gateway.block_ms, config.gateway.mains_hz
    return {(device.bed, device.id): (device, *shared) for device in config.devices}
