"""A web site behind `Access`: what the monitor's server and review's share."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import PurePath
from urllib.parse import parse_qs

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from streaming.errors import InputError
from streaming.monitor.access import COOKIE, Access

REQUEST_S = 15.0
MAX_REQUEST_BYTES = 1024
MAX_CONNECTIONS = 256
COOKIE_S = 365 * 86400

_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_PUBLIC = ("/login", "/login.js", "/base.css", "/icon.svg")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "vitalgate",
}

log = logging.getLogger(__name__)
# aiohttp quotes a malformed request in its log, and that could hold the token.
_library_log = logging.getLogger(f"{__name__}.aiohttp")
_library_log.addFilter(
    lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
)


class Site:
    """Serves `routes`, and the `static` folder of each package. A later package's file wins."""

    def __init__(
        self,
        title: str,
        access: Access,
        routes: Iterable[web.RouteDef],
        packages: Sequence[str] = ("streaming.monitor",),
        cookie_name: str = COOKIE,
    ) -> None:
        self.lasting: set[web.RequestHandler] = set()
        """The connections that may outlast `REQUEST_S`."""
        self._title = title
        self._access = access
        self._routes = routes
        self._cookie_name = cookie_name
        self._files = {
            file.name: file.read_bytes()
            for package in packages
            for file in files(package).joinpath("static").iterdir()
        }

    @asynccontextmanager
    async def listening(self, port: int) -> AsyncIterator[str]:
        """Serve for the block, which gets the page's address. Port 0 is any free one."""
        access = self._access
        runner = web.AppRunner(
            self._application(), access_log=None, logger=_library_log, shutdown_timeout=1
        )
        with _bind(self._title, access.address, port) as listener:
            await runner.setup()
            connections = runner.server
            assert connections is not None
            server = await asyncio.get_running_loop().create_server(
                lambda: self._accept(connections), sock=listener, ssl=access.tls
            )
            if not (access.is_loopback or access.tls):
                log.warning("patients' data and the token travel unencrypted; see --https-cert")
            host = f"[{access.address}]" if ":" in access.address else access.address
            try:
                yield f"{'https' if access.tls else 'http'}://{host}:{listener.getsockname()[1]}/"
            finally:
                server.close()
                for connection in connections.connections:
                    cut(connection)
                await runner.cleanup()

    def _accept(self, connections: web.Server) -> web.RequestHandler:
        def expire() -> None:
            if connection not in self.lasting:
                cut(connection)

        connection = connections()
        is_full = len(connections.connections) >= MAX_CONNECTIONS
        asyncio.get_running_loop().call_later(0.05 if is_full else REQUEST_S, expire)
        return connection

    def _application(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._access.check_source(request)
            if request.path in _PUBLIC or self._access.is_signed_in(request):
                return await handler(request)
            return self._file("login.html", status=401)

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(_HEADERS)

        app = web.Application(middlewares=[guard], client_max_size=MAX_REQUEST_BYTES)
        app.on_response_prepare.append(add_headers)
        app.add_routes(self._routes)
        app.router.add_post("/login", self._login)
        app.router.add_get("/{name:[a-z.]*}", self._static)
        return app

    async def _static(self, request: web.Request) -> web.Response:
        return self._file(request.match_info["name"] or "index.html")

    def _file(self, name: str, status: int = 200) -> web.Response:
        if name not in self._files:
            raise web.HTTPNotFound
        kind = _TYPES[PurePath(name).suffix]
        response = web.Response(
            body=self._files[name], status=status, content_type=kind, charset="utf-8"
        )
        response.force_close()
        return response

    async def _login(self, request: web.Request) -> web.Response:
        try:
            form = parse_qs((await request.read()).decode(errors="replace"))
        except (ConnectionError, web.RequestPayloadError):
            raise web.HTTPBadRequest from None
        if not self._access.is_token(form.get("token", [""])[0].strip()):
            log.warning("a wrong token from %s", request.remote)
            return web.Response(status=303, headers={"Location": "/#refused"})
        # With no fragment here, the browser keeps the one that login.js gave the form.
        response = web.Response(status=303, headers={"Location": "/"})
        response.set_cookie(
            self._cookie_name,
            self._access.cookie,
            max_age=COOKIE_S,
            httponly=True,
            samesite="Strict",
            secure=request.headers["Origin"].startswith("https:"),
        )
        return response


def _bind(title: str, address: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        return socket.create_server((address, port), family=family)
    except OSError as error:
        raise InputError(
            f"{title} cannot listen on {address}, port {port} "
            f"({os.strerror(error.errno or 0)}); choose another with --http-port"
        ) from None


def cut(connection: web.RequestHandler) -> None:
    if connection.transport is not None:
        connection.transport.abort()
