"""Serves the station's page, and that of `review`."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from importlib import resources
from pathlib import PurePath

from aiohttp import web

from monitor.base.errors import UserError
from monitor.views import eeg
from monitor.views.web.exposure import Exposure
from monitor.views.web.guard import Guard, add_headers

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_LOGIN = "web/static/login.html"
_MAX_BODY_BYTES = 16_000
log = logging.getLogger("seizmon")


def _texts_in(folder: str) -> dict[str, str]:
    texts: dict[str, str] = {}
    for entry in (resources.files("monitor.views") / folder).iterdir():
        if entry.is_dir():
            texts |= _texts_in(f"{folder}/{entry.name}")
        elif PurePath(entry.name).suffix in _TYPES:
            texts[f"{folder}/{entry.name}"] = entry.read_text(encoding="utf-8")
    return texts


class _Files:
    """Read once, so that no request names a path on disk. The URLs mirror the folders."""

    def __init__(self, guard: Guard, page: str) -> None:
        self._guard, self._page = guard, page
        self._texts = {
            f"eeg/{name}": eeg.source_of(name) for name in (*eeg.MODULES, eeg.STYLESHEET)
        }
        for folder in ("web/static", page.rpartition("/")[0]):
            self._texts |= _texts_in(folder)

    async def page(self, request: web.Request) -> web.Response:
        name, status = (self._page, 200) if self._guard.admits(request) else (_LOGIN, 401)
        response = self._response(name, status)
        self._guard.renew_cookie(request, response)
        return response

    async def file(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) not in self._texts or name.endswith(".html"):
            raise web.HTTPNotFound
        return self._response(name)

    def _response(self, name: str, status: int = 200) -> web.Response:
        kind = _TYPES[PurePath(name).suffix]
        return web.Response(text=self._texts[name], content_type=kind, status=status)


class _Brief(logging.Logger):
    """aiohttp would log a malformed request's own bytes, which may hold a password."""

    def handle(self, record: logging.LogRecord) -> None:
        error = record.exc_info[0] if record.exc_info else None
        log.warning("A request to the station failed (%s)", error.__name__ if error else "refused")


@asynccontextmanager
async def serving_page(
    page: str,
    routes: Sequence[web.RouteDef],
    exposure: Exposure,
    guard: Guard,
    on_shutdown: Sequence[Callable[[web.Application], Awaitable[None]]] = (),
) -> AsyncIterator[str]:
    """Gives its URL. `page` is its file, below monitor/views."""
    files = _Files(guard, page)
    app = web.Application(middlewares=[guard.check], client_max_size=_MAX_BODY_BYTES)
    app.on_response_prepare.append(add_headers)
    app.on_shutdown.extend(on_shutdown)
    own = [
        web.get("/", files.page, name="page"),
        web.get("/files/{name:.+}", files.file, name="file"),
    ]
    app.add_routes([*own, *routes])
    logger = _Brief("station", logging.WARNING)
    runner = web.AppRunner(app, access_log=None, logger=logger, shutdown_timeout=1)
    await runner.setup()
    try:
        site = web.TCPSite(runner, exposure.host, exposure.port, ssl_context=exposure.tls)
        try:
            await site.start()
        except OSError as error:
            where = f"{exposure.host} port {exposure.port}"
            raise UserError(f"cannot listen on {where}: {error.strerror}; see --port") from None
        yield exposure.url(runner.addresses[0][1])
    finally:
        await runner.cleanup()
