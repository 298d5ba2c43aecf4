"""`seizmon station`: the ward in a browser."""

import argparse
import asyncio
import getpass
import logging
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import aclosing, asynccontextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.base import tasks
from monitor.base.errors import UserError
from monitor.base.text import say
from monitor.commands import options
from monitor.system.awake import staying_awake
from monitor.system.signals import outlive_terminal

if TYPE_CHECKING:
    from monitor.base.settings.station import StationSettings
    from monitor.mqtt.connection import Broker
    from monitor.station.notifications.targets import Target

_SETTINGS = (
    "host",
    "port",
    "cert_file",
    "key_file",
    "notify_file",
    "heartbeat_file",
    "escalate_after_s",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_subscriber_options(parser)
    options.add_data_dir_option(parser, "holds alarms, their EEG, verdicts and logins")
    add = parser.add_argument
    add("--port", type=int, metavar="N", help="default: 8750")
    add("--host", metavar="ADDRESS", help="default: 127.0.0.1; any other needs a login and TLS")
    add("--cert", dest="cert_file", type=Path, metavar="FILE.pem", help="serve over TLS")
    add("--key", dest="key_file", type=Path, metavar="FILE.pem", help="the certificate's key")
    add("--notify-file", type=Path, metavar="FILE", help="Apprise URLs, one to a line")
    add("--heartbeat-file", type=Path, metavar="FILE", help="a URL to call while all is well")
    add(
        "--escalate-after",
        dest="escalate_after_s",
        type=float,
        metavar="SECONDS",
        help="notify of an alarm that nobody has acknowledged for so long (default: 60)",
    )
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--add-user", metavar="NAME", help="ask for this user's new password, and exit")
    instead("--remove-user", metavar="NAME", help="end this user's logins, and exit")
    instead("--test-notify", action="store_true", help="send a test notification, and exit")


def require_extra() -> None:
    if not all(map(find_spec, ("aiohttp", "apprise", "argon2"))):
        raise UserError('the station needs more packages; run pip install ".[station]"')


@asynccontextmanager
async def running_station(
    broker: "Broker",
    settings: "StationSettings",
    data_dir: Path,
    targets: Sequence["Target"],
    default_name: str,
    heartbeat_urls: Sequence[str] = (),
) -> AsyncIterator[str]:
    """Gives the page's URL."""
    from monitor.station.logins import Logins
    from monitor.station.records.database import station_folder
    from monitor.station.records.storage import Storage
    from monitor.station.station import Station
    from monitor.views.station.server import serving
    from monitor.views.web.exposure import exposure_of

    logins = Logins(folder := station_folder(data_dir))
    exposure = exposure_of(settings, logins.is_required)
    async with aclosing(Storage(folder, settings.quota_mb)) as storage:
        station = Station(broker, storage, settings, targets, heartbeat_urls)
        async with (
            aclosing(station),
            serving(station, exposure, logins, default_name) as url,
            tasks.alongside(station.run()),
        ):
            yield url


async def _serve(
    args: argparse.Namespace, broker: "Broker", settings: "StationSettings", stop: asyncio.Event
) -> None:
    from monitor.station.notifications.heartbeat import feed_watchdog, heartbeat_urls
    from monitor.station.notifications.targets import targets_from
    from monitor.views import terminal

    targets, log = targets_from(settings.notify_file), logging.getLogger("seizmon")
    data_dir, name = options.data_dir_from(args), options.name_from(args)
    heartbeats = heartbeat_urls(settings.heartbeat_file)
    outlive_terminal()
    with terminal.log_lines(), staying_awake():
        async with (
            running_station(broker, settings, data_dir, targets, name, heartbeats) as url,
            tasks.alongside(feed_watchdog()),
        ):
            log.info("Research software, not a medical device. The ward is at %s", url)
            log.info("Notifies %s", ", ".join(target.name for target in targets) or "nobody")
            if not heartbeats:
                log.info("No heartbeat URL is set, so nobody is told if this station dies")
            await stop.wait()


def _new_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    if (password := getpass.getpass("New password: ")) != getpass.getpass("Again: "):
        raise UserError("the passwords differ")
    return password


def _change_users(args: argparse.Namespace) -> int:
    from monitor.station.logins import Logins
    from monitor.station.records.database import station_folder

    logins = Logins(station_folder(options.data_dir_from(args)))
    if args.add_user is None:
        logins.remove(args.remove_user)
        say(f"Removed {args.remove_user}")
        if not logins.has_users:
            say(
                "That was the last user. From its next start the station is open to anyone on this "
                "computer, with no login, and will not serve other computers; until then it admits "
                "nobody. Use --add-user to keep it closed"
            )
    else:
        logins.set_password(args.add_user, _new_password())
        say(f"{args.add_user} can log in. The station now needs a login, on any address")
    return 0


async def _test_notifications(file: Path | None) -> int:
    from monitor.station.notifications.notices import compose
    from monitor.station.notifications.notifier import trial_notice
    from monitor.station.notifications.targets import URLS_VARIABLE, targets_from

    if not (targets := targets_from(file)):
        raise UserError(f"no notification URL is set; use --notify-file or {URLS_VARIABLE}")
    taken = await asyncio.gather(*(t.attempt(compose([trial_notice()], t.limits)) for t in targets))
    for target, was_taken in zip(targets, taken, strict=True):
        say(f"{target.name}: {'sent' if was_taken else 'FAILED; check the URL and the network'}")
    return int(not all(taken))


def run(args: argparse.Namespace) -> int:
    from monitor.base.settings.overrides import overridden
    from monitor.mqtt.connection import broker_from

    require_extra()
    if (args.add_user, args.remove_user) != (None, None):
        return _change_users(args)
    given = {key: getattr(args, key) for key in _SETTINGS}
    settings = overridden(options.settings_from(args), station=given)
    if args.test_notify:
        return tasks.run(_test_notifications(settings.station.notify_file))
    broker = broker_from(args.broker, settings.mqtt)
    tasks.run_until_signalled(lambda stop: _serve(args, broker, settings.station, stop))
    return 0
