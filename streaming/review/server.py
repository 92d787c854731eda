"""Review's web server.

An answer is a length, that much JSON, and then float32 values. In the JSON, `{"floats": [first,
count]}` stands for an array of them.
"""

import asyncio
import json
import re
import struct
import tempfile
import threading
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from aiohttp import web
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError, model_validator

from streaming.errors import InputError
from streaming.monitor.access import REVIEW_COOKIE, Access
from streaming.monitor.site import Site
from streaming.review.download import write_download
from streaming.review.index import Bed, StaleError
from streaming.review.indexer import KINDS, MAX_TIME_S
from streaming.review.keeper import Keeper
from streaming.review.source import Source
from streaming.review.stretch import BANDS_HZ
from streaming.review.views import Json, View, describe_beds
from streaming.text import printable

MAX_COLUMNS = 8192
MAX_EXPORT_S = 7200
_SEND_BYTES = 1 << 20

Time = Annotated[float, Field(gt=-MAX_TIME_S, lt=MAX_TIME_S)]


class _Query(BaseModel):
    bed: int
    from_s: Time
    to_s: Time
    columns: Annotated[int, Field(ge=1, le=MAX_COLUMNS)] = 1
    series: list[int] = []
    filtered: bool = True
    kinds: list[str] = []
    row: Annotated[int, Field(ge=0, lt=1 << 62)] = 0
    back: bool = False
    format: Literal["edf", "bdf", "hea", "csv"] = "edf"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.to_s - self.from_s < 0.01 or not set(self.kinds) <= set(KINDS):
            raise ValueError("the span is too short, or a kind unknown")
        return self


_VIEWS: dict[str, Callable[[View, _Query], Json]] = {
    "waves": lambda view, q: view.waves(q.series, q.from_s, q.to_s, q.columns, q.filtered),
    "trends": lambda view, q: view.trends(q.series, q.from_s, q.to_s, q.columns),
    "values": lambda view, q: view.values(q.from_s),
    "marks": lambda view, q: view.listing(q.kinds, (q.from_s, q.row), q.back),
}


@asynccontextmanager
async def reviewing(
    source: Source, access: Access, port: int, index_dir: Path | None = None
) -> AsyncIterator[str]:
    """Index and serve for the block, which gets the page's address. Port 0 is any free one."""
    keeper = Keeper(source, index_dir)
    try:
        async with _Server(keeper, access).site.listening(port) as url:
            indexing = asyncio.create_task(keeper.keep_up())
            try:
                yield url
            finally:
                indexing.cancel()
                await asyncio.wait([indexing])
    finally:
        await keeper.close()


class _Server:
    def __init__(self, keeper: Keeper, access: Access) -> None:
        self._keeper = keeper
        self._exporting = asyncio.Lock()
        routes = [
            web.get("/data/state", self._plainly(self._state)),
            web.get(f"/data/{{view:{'|'.join(_VIEWS)}}}", self._plainly(self._view)),
            web.post("/data/export", self._plainly(self._export)),
        ]
        packages = "streaming.monitor", "streaming.review"
        self.site = Site("review", access, routes, packages, REVIEW_COOKIE)

    def _plainly(
        self, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> Callable[[web.Request], Awaitable[web.StreamResponse]]:
        """What goes wrong is told in a sentence, which the page shows."""

        async def handle(request: web.Request) -> web.StreamResponse:
            self.site.lasting.add(request.protocol)
            try:
                response = await handler(request)
            except ValidationError as error:
                [first, *_] = error.errors()
                text = f"{' '.join(map(str, first['loc']))} {first['msg']}".strip()
                response = web.Response(status=400, text=text)
            except (InputError, OSError) as error:
                response = web.Response(status=400, text=printable(str(error)))
            except StaleError:
                response = web.Response(status=503, text="the index is being made again")
            finally:
                self.site.lasting.discard(request.protocol)
            response.force_close()
            return response

        return handle

    async def _state(self, _: web.Request) -> web.Response:
        keeper, source = self._keeper, self._keeper.source
        return await self._answer(
            lambda: {
                "title": printable(source.path.resolve().name),
                "is_journal": source.is_journal,
                "began_s": source.began_s,
                "is_zoned": source.is_zoned,
                "now_s": time.time(),
                "edition": keeper.edition,
                "progress": keeper.progress,
                "fault": keeper.fault,
                "remarks": source.remarks(keeper.index),
                "bands_hz": BANDS_HZ,
                "beds": describe_beds(keeper.index),
            }
        )

    async def _view(self, request: web.Request) -> web.Response:
        keeper, query, view = self._keeper, _parse(request), _VIEWS[request.match_info["view"]]
        return await self._answer(
            lambda: view(View(keeper.source, keeper.index, self._bed(query)), query)
        )

    async def _answer(self, question: Callable[[], Json]) -> web.Response:
        return web.Response(body=await self._keeper.ask(lambda: _pack(question())))

    def _bed(self, query: _Query) -> Bed:
        if not 0 <= query.bed < len(self._keeper.index.beds):
            raise InputError("there is no such bed")
        return self._keeper.index.beds[query.bed]

    async def _export(self, request: web.Request) -> web.StreamResponse:
        keeper, source, query = self._keeper, self._keeper.source, _parse(request)
        if query.to_s - query.from_s > MAX_EXPORT_S:
            advice = "; `vitalgate export` takes any span" * source.is_journal
            raise InputError(f"a selection may be {MAX_EXPORT_S // 3600} hours at most{advice}")
        is_dropped = threading.Event()

        def progress(_: float) -> None:
            if is_dropped.is_set() or request.transport is None:
                raise InputError("the export was given up")

        async with self._exporting:
            bed = await keeper.ask(lambda: self._bed(query))
            read = await keeper.ask(
                lambda: source.excerpt(keeper.index, bed, query.from_s, query.to_s)
            )
            with tempfile.TemporaryDirectory(prefix="vitalgate-", ignore_cleanup_errors=True) as at:
                path = Path(at, f"{_stem(source, bed, query.from_s)}.{query.format}")
                try:
                    path = await asyncio.to_thread(write_download, path, read, progress)
                finally:
                    is_dropped.set()
                return await _send(request, path)


def _parse(request: web.Request) -> _Query:
    lists = {key: request.query.getall(key, []) for key in ("series", "kinds")}
    return _Query.model_validate({**request.query, **lists})


def _pack(answer: Json) -> bytes:
    floats = bytearray()

    def refer(array: NDArray[np.float32]) -> Json:
        first = len(floats) // 4
        floats.extend(array.astype("<f4", copy=False).tobytes())
        return {"floats": [first, array.size]}

    text = json.dumps(answer, separators=(",", ":"), default=refer).encode()
    text += b" " * (-len(text) % 4)
    return struct.pack("<I", len(text)) + text + floats


def _stem(source: Source, bed: Bed, from_s: float) -> str:
    if source.is_journal:
        stem = f"{bed.name}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime(from_s))}"
    else:
        stem = f"{source.path.stem[:60]}-{max(from_s, 0):.0f}s"
    return re.sub(r"[^-\w]", "_", stem, flags=re.ASCII)


async def _send(request: web.Request, path: Path) -> web.StreamResponse:
    response = web.StreamResponse(
        headers={"Content-Disposition": f'attachment; filename="{path.name}"'}
    )
    response.force_close()
    with await asyncio.to_thread(path.open, "rb") as file:
        response.content_length = file.seek(0, 2)
        file.seek(0)
        await response.prepare(request)
        while part := await asyncio.to_thread(file.read, _SEND_BYTES):
            await response.write(part)
    return response
