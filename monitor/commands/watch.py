"""`seizmon watch`: every bed on a broker."""

import argparse
import asyncio
from contextlib import AsyncExitStack

from monitor.base import tasks
from monitor.commands import options
from monitor.system.awake import staying_awake


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_subscriber_options(parser)
    parser.add_argument("--headless", action="store_true", help="log lines, not the ward view")


async def _watch(args: argparse.Namespace, stop: asyncio.Event) -> None:
    from monitor.alarms.bell import Bell
    from monitor.mqtt.connection import broker_from
    from monitor.mqtt.subscriber import follow
    from monitor.views import terminal
    from monitor.views.terminal.ward_view import WardView
    from monitor.ward.ward import Ward

    settings = options.settings_from(args)
    broker = broker_from(args.broker, settings.mqtt)
    ward = Ward(str(broker), longest_warm_up_s=settings.station.longest_warm_up_s)
    async with AsyncExitStack() as stack:
        if terminal.has_screen() and not args.headless:
            warning = stack.enter_context(staying_awake(screen_on=True))
            view = WardView(ward, Bell(settings.alarms), options.name_from(args), warning)
            await stack.enter_async_context(terminal.full_screen(view, settings.alarms.sound))
        else:
            stack.enter_context(terminal.log_lines())
            stack.enter_context(staying_awake())
        async with tasks.alongside(follow(ward, broker)):
            await stop.wait()


def run(args: argparse.Namespace) -> int:
    tasks.run_until_signalled(lambda stop: _watch(args, stop))
    return 0
