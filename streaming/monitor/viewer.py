"""One browser's WebSocket.

The browser asks for each frame. So nothing queues for a slow one, and it knows by its own clock
that a frame is no older than its question.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Literal

from aiohttp import WSCloseCode, WSMsgType, web
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from streaming.messages import MAX_NOTE_CHARS, Note
from streaming.monitor.frames import Framer
from streaming.monitor.ward import Ward
from streaming.mqtt.subscriber import Subscriber
from streaming.tasks import race

FRAME_S = 0.1
IDLE_S = 30.0
SILENCE_S = 120.0
MAX_ORDERS = 32


class _Ask(BaseModel):
    action: Literal["ask"]
    bed: str | None
    strip: int | None = None


class _Order(BaseModel):
    """`run` and `seq` name the alarm message that the operator saw."""

    action: Literal["acknowledge", "silence"]
    bed: str
    device: str
    name: str
    run: str
    seq: Annotated[int, Field(ge=0, lt=1 << 63)]


class _Note(BaseModel):
    action: Literal["note"]
    bed: str
    id: Annotated[str, Field(max_length=32)]
    text: Annotated[str, Field(max_length=MAX_NOTE_CHARS)]


_REQUEST: TypeAdapter[_Ask | _Order | _Note] = TypeAdapter(_Ask | _Order | _Note)


class Viewer:
    def __init__(
        self, socket: web.WebSocketResponse, ward: Ward, subscriber: Subscriber, name: str
    ) -> None:
        self._socket = socket
        self._ward = ward
        self._subscriber = subscriber
        self._name = name
        self._ask = _Ask(action="ask", bed=None)
        self._asked = asyncio.Event()
        self._orders: asyncio.Queue[_Order | _Note] = asyncio.Queue(MAX_ORDERS)
        self._notices: deque[str] = deque(maxlen=MAX_ORDERS)

    @property
    def bed(self) -> str | None:
        return self._ask.bed

    async def serve(self, picture: Callable[[], bytes]) -> None:
        with suppress(ConnectionError, TimeoutError):
            await race(self._listen(), self._answer(picture), self._obey())

    async def _listen(self) -> None:
        while (received := await self._socket.receive()).type is WSMsgType.TEXT:
            try:
                request = _REQUEST.validate_json(received.data)
                if isinstance(request, _Ask):
                    self._ask = request
                    self._asked.set()
                else:
                    self._orders.put_nowait(request)
            except (ValidationError, asyncio.QueueFull):
                await self._socket.close(code=WSCloseCode.POLICY_VIOLATION)
            # Messages that are already buffered would be taken without a pause for anyone else.
            await asyncio.sleep(0)

    async def _answer(self, picture: Callable[[], bytes]) -> None:
        framer = Framer(self._ward)
        while True:
            async with asyncio.timeout(IDLE_S):
                await self._asked.wait()
                self._asked.clear()
                ask, notices = self._ask, list(self._notices)
                frame = framer.frame(ask.bed, picture(), notices, time.monotonic(), ask.strip)
                self._notices.clear()
                await self._socket.send_bytes(frame)
            await asyncio.sleep(FRAME_S)

    async def _obey(self) -> None:
        while True:
            order = await self._orders.get()
            await (self._note(order) if isinstance(order, _Note) else self._command(order))

    async def _command(self, order: _Order) -> None:
        try:
            device = self._ward.beds[order.bed].devices[order.device, order.run]
            seen = replace(device.alarms[order.name], seq=order.seq)
        except KeyError:
            self._notices.append("That alarm is no longer known.")
            return
        try:
            if order.action == "acknowledge":
                await self._subscriber.acknowledge(seen, by=self._name)
            else:
                await self._subscriber.silence(seen, SILENCE_S, by=self._name)
        except ConnectionError as error:
            self._notices.append(f"Could not {order.action} the alarm: {error}.")

    async def _note(self, order: _Note) -> None:
        """It goes to the bed's owner. The page itself reports a note that nobody confirms."""
        bed = self._ward.beds.get(order.bed)
        if bed and (owner := bed.owner):
            note = Note(t=time.time(), text=order.text, id=order.id, by=self._name)
            note.bed, note.device, note.run = owner.bed, owner.device, owner.run
            with suppress(ConnectionError):
                await self._subscriber.send(note)
