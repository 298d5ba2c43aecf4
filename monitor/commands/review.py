"""`seizmon review`: judge what `analyze` found, in a browser."""

import argparse
import asyncio
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from monitor.base import tasks
from monitor.base.errors import UserError, about
from monitor.base.text import say
from monitor.commands import options
from monitor.commands.station import require_extra

if TYPE_CHECKING:
    from monitor.archive.review.results import Results

_PORT = 8751


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("results", type=Path, metavar="RESULTS", help="the --out of `analyze`")
    add("--port", type=int, default=_PORT, metavar="N", help="default: %(default)s")
    add("--archive", type=Path, metavar="DIR", help="where the recordings are, if they have moved")
    add("--by", metavar="NAME", help="who judges, if no name is typed on the page")


async def _serve(results: "Results", port: int, name: str, stop: asyncio.Event) -> None:
    from monitor.base.settings.station import StationSettings
    from monitor.station.logins import Logins
    from monitor.views import terminal
    from monitor.views.review.api import Api
    from monitor.views.web.exposure import exposure_of
    from monitor.views.web.guard import Guard
    from monitor.views.web.server import serving_page

    exposure = exposure_of(StationSettings(port=port), has_users=False)
    guard, api = Guard(exposure, Logins(results.folder / ".seizmon")), Api(results, name)
    with terminal.log_lines():
        async with (
            serving_page("review/static/review.html", api.routes(), exposure, guard) as url,
            tasks.alongside(api.run()),
        ):
            log = logging.getLogger("seizmon")
            log.info("Research software, not a medical device. The queue is at %s", url)
            await stop.wait()


def run(args: argparse.Namespace) -> int:
    require_extra()
    from monitor.archive.review.index import index_path, read_index
    from monitor.archive.review.recordings import find_archive
    from monitor.archive.review.results import Results

    folder = args.results.absolute()
    if not 0 <= args.port <= 65535:
        raise UserError("--port must be from 0 to 65535")
    if not read_index(folder):
        raise UserError(
            f"{args.results} has no results of this release; "
            f"run `seizmon analyze PATH --out {args.results}` first"
        )
    lock = FileLock(index_path(folder).with_name("review.lock"), timeout=0)
    with about(args.results):
        try:
            lock.acquire()
        except Timeout:
            raise UserError("another `seizmon review` has it open; use that one's page") from None
    try:
        if args.archive:
            say(f"Recordings found in {args.archive}: {find_archive(folder, args.archive)}")
        results, name = Results(folder), options.name_from(args)
        tasks.run_until_signalled(lambda stop: _serve(results, args.port, name, stop))
    finally:
        lock.release()
    return 0
