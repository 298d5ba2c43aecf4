"""What every request must pass: its Host, its Origin and its login."""

import asyncio
import logging
import re
import time
from typing import TypeVar

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, Field, ValidationError

from monitor.base.errors import UserError
from monitor.base.text import printable
from monitor.base.validation import reason_of
from monitor.station.logins import KNOWN_S, MAX_NAME, MAX_PASSWORD, Attempts, Logins
from monitor.station.records.storage import StorageError
from monitor.views.web.exposure import Exposure

Body = TypeVar("Body", bound=BaseModel)
_COOKIE = "seizmon_session"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)
_BODY_WITHIN_S = 10.0
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; worker-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Server": "seizmon",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
log = logging.getLogger("seizmon")


class _Login(BaseModel):
    name: str = Field(max_length=MAX_NAME)
    password: str = Field(max_length=MAX_PASSWORD)


class Signed(BaseModel):
    by: str = Field("", max_length=128)
    """Counts only where there is no login."""

    def name_or(self, default: str) -> str:
        return printable(self.by.strip())[:128] or default


async def body_of(request: web.Request, model: type[Body]) -> Body:
    """JSON only, which another site's form cannot send. No error repeats what was sent."""
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send application/json")
    try:
        return model.model_validate_json(await asyncio.wait_for(request.read(), _BODY_WITHIN_S))
    except TimeoutError:
        raise web.HTTPRequestTimeout from None
    except ValidationError as error:
        problem = error.errors()[0]
        said = [*map(str, problem["loc"]), reason_of(problem)]
        raise web.HTTPBadRequest(text=": ".join(said)) from None


async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _set_cookie(request: web.Request, response: web.Response, token: str) -> None:
    """Lax lets a link from another site open the page. `Guard` refuses all its other requests."""
    port = request.get_extra_info("sockname", ["", 0])[1]
    response.set_cookie(
        f"{_COOKIE}_{port}",  # browsers do not keep ports' cookies apart
        token,
        max_age=KNOWN_S,
        secure=request.secure,
        httponly=True,
        samesite="Lax",
    )


class Guard:
    def __init__(self, exposure: Exposure, logins: Logins) -> None:
        self._exposure, self._logins = exposure, logins
        self._attempts, self._verifying = Attempts(), asyncio.Lock()

    def user_of(self, request: web.Request) -> str | None:
        return self._logins.user_of(self._token_of(request))

    def renew_cookie(self, request: web.Request, response: web.Response) -> None:
        if token := self._token_of(request):
            _set_cookie(request, response, token)

    def _token_of(self, request: web.Request) -> str:
        """A browser sends the cookies of every station on this host, and of its own old ports."""
        tokens = [value for name, value in request.cookies.items() if name.startswith(_COOKIE)]
        known = filter(self._logins.is_known, tokens)
        return max(known, key=lambda token: bool(self._logins.user_of(token)), default="")

    def admits(self, request: web.Request) -> bool:
        return not self._logins.is_required or self.user_of(request) is not None

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """All but the page's own files, which hold no data, need the login."""
        self._check_sender(request)
        is_public = request.match_info.route.name in ("page", "file", "login")
        if not (is_public or self.admits(request)):
            raise web.HTTPUnauthorized(text="Log in first")
        try:
            return await handler(request)
        except StorageError as error:
            raise web.HTTPServiceUnavailable(text=str(error)) from None
        except UserError as error:
            raise web.HTTPConflict(text=str(error)) from None

    def _check_sender(self, request: web.Request) -> None:
        """A foreign Host is how another site's name gets pointed at this computer."""
        host = request.headers.get(hdrs.HOST, "").lower()
        found, dialled = _HOST.fullmatch(host), request.get_extra_info("sockname", [""])[0]
        if not found or (found[1] or found[2]) not in (*self._exposure.names, dialled):
            raise web.HTTPForbidden(text="The station does not go by this name; see station.names")
        own = f"{request.scheme}://{host}"
        site = request.headers.get("Sec-Fetch-Site", "none")
        is_link = request.method == hdrs.METH_GET and request.path == "/"
        if request.headers.get(hdrs.ORIGIN, own).lower() != own or not (
            is_link or site in ("same-origin", "none")
        ):
            raise web.HTTPForbidden(text="Requests from other sites are refused")

    async def log_in(self, request: web.Request) -> web.Response:
        login, address = await body_of(request, _Login), request.remote or ""
        old = self._token_of(request)
        browser = self._logins.browser_of(old, login.name)
        if not self._attempts.admit(address, login.name, time.monotonic(), browser):
            raise web.HTTPTooManyRequests(text="Too many tries; wait five minutes")
        async with self._verifying:
            await asyncio.to_thread(self._logins.refresh)
            if not await asyncio.to_thread(self._logins.verify, login.name, login.password):
                # Not even the name is logged, since people type their password there.
                log.warning("A login from %s failed", address)
                raise web.HTTPUnauthorized(text="Wrong name or password")
            token = await asyncio.to_thread(self._logins.begin_session, login.name, old)
        self._attempts.forgive(address, login.name, browser)
        log.info("%s logged in from %s", login.name, address)
        response = web.json_response({})
        _set_cookie(request, response, token)
        return response

    async def log_out(self, request: web.Request) -> web.Response:
        """The cookie stays, and from now on shows only that the browser is known."""
        async with self._verifying:
            await asyncio.to_thread(self._logins.end_session, self._token_of(request))
        return web.json_response({})
