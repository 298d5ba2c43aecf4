"""Keeps every open page up to date over a WebSocket.

A page sends the time on its own clock, and each answer repeats it. So the page can tell a picture
that is fresh from one that was held up on the way.
"""

import asyncio
import json
from contextlib import suppress

from aiohttp import WSCloseCode, WSMsgType, web

from monitor.base.tasks import alongside
from monitor.station.station import Station
from monitor.views.station.picture import picture_of
from monitor.views.web.guard import Guard

_DRAW_EVERY_S = 0.1
_MAX_PAGES = 200
_MAX_STAMP_BYTES = 64
_PATIENCE_S = 15.0


class Feed:
    def __init__(self, station: Station, guard: Guard) -> None:
        self._station, self._guard = station, guard
        self._picture = self._draw()
        self._pages: set[web.WebSocketResponse] = set()

    def _draw(self) -> str:
        return json.dumps(picture_of(self._station))

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_DRAW_EVERY_S)
            self._picture = self._draw()

    async def close(self, _app: web.Application) -> None:
        await asyncio.gather(*(page.close(code=WSCloseCode.GOING_AWAY) for page in self._pages))

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._pages) >= _MAX_PAGES:
            raise web.HTTPServiceUnavailable(text="Too many pages are open")
        page = web.WebSocketResponse(
            timeout=1, receive_timeout=_PATIENCE_S, max_msg_size=_MAX_STAMP_BYTES
        )
        await page.prepare(request)
        self._pages.add(page)
        stamps: list[str] = []
        try:
            with suppress(TimeoutError, ConnectionError):
                async with alongside(self._push(request, page, stamps)):
                    async for message in page:
                        stamps[:] = [message.data] if message.type is WSMsgType.TEXT else stamps
        finally:
            self._pages.discard(page)
        return page

    async def _push(
        self, request: web.Request, page: web.WebSocketResponse, stamps: list[str]
    ) -> None:
        """Only the newest picture goes, and only if it is new, so a slow page builds no queue."""
        sent_stamp = sent_picture = ""
        user = json.dumps(self._guard.user_of(request))
        while self._guard.admits(request):
            picture = self._picture
            if stamps and (stamps[0], picture) != (sent_stamp, sent_picture):
                news = "null" if picture == sent_picture else picture
                sent_stamp, sent_picture = stamps[0], picture
                text = f'{{"stamp": {json.dumps(sent_stamp)}, "user": {user}, "picture": {news}}}'
                await asyncio.wait_for(page.send_str(text), _PATIENCE_S)
            await asyncio.sleep(_DRAW_EVERY_S / 2)
        await page.close(code=WSCloseCode.POLICY_VIOLATION)
