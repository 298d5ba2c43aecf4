"""Serves the station's page."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from monitor.base.tasks import alongside
from monitor.station.logins import Logins
from monitor.station.station import Station
from monitor.views.station.api import Api
from monitor.views.station.feed import Feed
from monitor.views.web.exposure import Exposure
from monitor.views.web.guard import Guard
from monitor.views.web.server import serving_page

_USERS_EVERY_S = 2.0


async def _follow_users(logins: Logins) -> None:
    while True:
        await asyncio.sleep(_USERS_EVERY_S)
        await asyncio.to_thread(logins.refresh)


@asynccontextmanager
async def serving(
    station: Station, exposure: Exposure, logins: Logins, default_name: str
) -> AsyncIterator[str]:
    """Gives the page's URL."""
    guard = Guard(exposure, logins)
    feed = Feed(station, guard)
    routes = [
        web.post("/api/login", guard.log_in, name="login"),
        web.post("/api/logout", guard.log_out),
        web.get("/api/live", feed.serve),
        *Api(station, guard, default_name).routes(),
    ]
    async with (
        serving_page("station/static/ward.html", routes, exposure, guard, [feed.close]) as url,
        alongside(feed.run(), _follow_users(logins)),
    ):
        yield url
