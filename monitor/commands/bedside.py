"""What `run` and `demo` share: their flags, and starting a monitor with its view."""

import argparse
import asyncio
import logging
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.base import garbage
from monitor.commands import options
from monitor.system.awake import staying_awake
from monitor.system.signals import outlive_terminal

if TYPE_CHECKING:
    from monitor.base.settings.file import Settings
    from monitor.live.bedside import Monitor
    from monitor.payloads.alarms import AlarmMessage


def add_bedside_options(parser: argparse.ArgumentParser, default_bed: str) -> None:
    parser.add_argument("--bed", default=default_bed, metavar="ID", help="default: %(default)s")
    parser.add_argument(
        "--broker", metavar="URL", help="mqtt:// or mqtts:// (default: an embedded broker)"
    )
    options.add_data_dir_option(parser)
    parser.add_argument("--headless", action="store_true", help="log lines, not the dashboard")
    parser.add_argument("--features", action="store_true", help="publish every window's measures")
    parser.add_argument(
        "--markers", action="store_true", help="also send each alarm change as an LSL marker"
    )
    parser.add_argument(
        "--send-eeg", action="store_true", help="let each alarm's raw EEG go to --broker"
    )
    options.add_engine_options(parser)


def _marker_sender(bed: str) -> Callable[["AlarmMessage"], None]:
    from monitor.sources.lsl.markers import MarkerOutlet

    outlet = MarkerOutlet(f"seizmon-{bed}-alarms", f"seizmon-{bed}-alarms")
    return lambda change: outlet.send(change.encode())


async def monitor_bed(
    args: argparse.Namespace,
    settings: "Settings",
    data_dir: Path,
    stop: asyncio.Event,
    simulate: Callable[["Monitor"], AbstractAsyncContextManager[None]] | None = None,
) -> None:
    """`simulate`, if given, runs the simulated amplifier that this monitor is to watch."""
    with garbage.loading():
        from monitor.alarms.journal import Journal, bed_folder
        from monitor.live.bedside import Monitor
        from monitor.mqtt.connection import broker_from
        from monitor.payloads.topics import check_bed
        from monitor.sources.lsl.liblsl import lsl
        from monitor.views import terminal

    bed = check_bed(args.bed)
    broker = None if args.broker is None else broker_from(args.broker, settings.mqtt)
    lsl()
    if not simulate:  # a patient is still watched, for the subscribers
        outlive_terminal()
    async with AsyncExitStack() as stack:
        journal = stack.enter_context(closing(Journal(bed_folder(data_dir, bed))))
        notices = stack.enter_context(terminal.collecting_notices())
        on_screen = terminal.has_screen() and not args.headless
        if not on_screen:
            stack.enter_context(terminal.log_lines())
        signal = " The signal is SIMULATED." if simulate else ""
        logging.getLogger("seizmon").info("Research software, not a medical device.%s", signal)
        stack.enter_context(staying_awake(screen_on=on_screen))
        if broker is None:
            from monitor.mqtt.embedded import embedded_broker

            broker = await stack.enter_async_context(embedded_broker(settings.mqtt.embedded_port))
        on_change = _marker_sender(bed) if args.markers else lambda _: None
        monitor = Monitor(bed, args.stream, settings, journal, broker, on_change)
        monitor.pipeline.on_ready = garbage.settle
        if on_screen:
            from monitor.views.terminal.dashboard import Dashboard

            dashboard = Dashboard(monitor, notices, simulated=simulate is not None)
            screen = terminal.full_screen(dashboard, settings.alarms.sound, monitor.report_screen)
            await stack.enter_async_context(screen)
        if simulate:
            await stack.enter_async_context(simulate(monitor))
        await monitor.run(stop)
