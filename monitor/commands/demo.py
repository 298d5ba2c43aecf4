"""`seizmon demo`: a simulated amplifier and the real monitor, over LSL on this machine."""

import argparse
import asyncio
import logging
import math
import tempfile
import threading
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.base import tasks
from monitor.commands import options, station
from monitor.commands.batching import compile_kernels
from monitor.commands.bedside import add_bedside_options, monitor_bed
from monitor.sources.lsl.liblsl import confine_to_this_machine

if TYPE_CHECKING:
    from monitor.live.bedside import Monitor
    from monitor.station.notifications.notices import Notification

_FIRST_SEIZURE_S, _SEIZURE_EVERY_S = 56.0, 180.0
_HURRY_UNTIL_S, _HURRIED_SPEED = 58.0, 25.0
_ESCALATE_AFTER_S = 15.0
log = logging.getLogger("seizmon")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed",
        type=options.positive_number,
        metavar="X",
        help="times real speed (default: hurry through the warm-up, then real speed)",
    )
    parser.add_argument(
        "--duration",
        type=options.positive_number,
        default=math.inf,
        metavar="SECONDS",
        help="stop after this much stream time",
    )
    parser.add_argument("--station", action="store_true", help="also serve the ward to a browser")
    parser.add_argument("--port", type=int, metavar="N", help="the station's (default: 8750)")
    add_bedside_options(parser, default_bed="demo")


def _log_notification(told: "Notification") -> bool:
    log.info("A phone would now be told: %s", told.body)
    return True


@asynccontextmanager
async def _station(
    args: argparse.Namespace, monitor: "Monitor", folder: Path
) -> AsyncIterator[None]:
    """Nothing simulated reaches a real phone, or another computer."""
    from monitor.base.settings.file import Settings
    from monitor.base.settings.overrides import overridden
    from monitor.mqtt.embedded import free_port
    from monitor.station.notifications.targets import Target

    logging.getLogger("seizmon.ward").disabled = True  # the monitor has said it all already
    port = free_port(Settings().station.port) if args.port is None else args.port
    hurried = {"port": port, "escalate_after_s": _ESCALATE_AFTER_S}
    settings = overridden(Settings(), station=hurried).station
    targets = [Target("this demo's log", _log_notification)]
    async with station.running_station(
        monitor.alarms.broker, settings, folder, targets, "demo"
    ) as url:
        log.warning("Open %s in a browser", url)
        yield


async def _demo(args: argparse.Namespace, data_dir: Path, stop: asyncio.Event) -> None:
    from monitor.sources.cutting import between
    from monitor.sources.lsl.outlet import Outlet
    from monitor.sources.simulator import every, simulate, simulated_layout

    settings, layout = options.settings_from(args), simulated_layout()
    args.stream = f"simulated-{uuid.uuid4().hex[:6]}"
    outlet = Outlet(args.stream, args.stream, layout)

    def speed_at(time_s: float) -> float:
        return float(args.speed or (_HURRIED_SPEED if time_s < _HURRY_UNTIL_S else 1.0))

    def play() -> None:
        chunks = simulate(layout, every(_SEIZURE_EVERY_S, _FIRST_SEIZURE_S))
        outlet.wait_for_consumer()
        outlet.play(between(chunks, layout.rate_hz, 0, args.duration), speed_at)

    amplifier = threading.Thread(target=play)
    watched: list[Monitor] = []

    @asynccontextmanager
    async def start(monitor: "Monitor") -> AsyncIterator[None]:
        async with _station(args, monitor, data_dir) if args.station else nullcontext():
            watched.append(monitor)
            amplifier.start()
            yield

    def is_over(monitor: "Monitor") -> bool:
        drained = not amplifier.is_alive() and not monitor.pipeline.backlog.lag_s
        return drained or monitor.pipeline.time_s > args.duration - 0.5 / layout.rate_hz

    async def stop_at_the_end() -> None:
        while not any(map(is_over, watched)):  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        stop.set()

    try:
        async with tasks.alongside(stop_at_the_end()):
            await monitor_bed(args, settings, data_dir, stop, start)
    finally:
        outlet.stop.set()


def run(args: argparse.Namespace) -> int:
    if args.station:
        station.require_extra()
    confine_to_this_machine()
    options.settings_from(args)  # a mistake is told before the wait
    compile_kernels()
    with tempfile.TemporaryDirectory(prefix="seizmon-demo-") as scratch:
        tasks.run_until_signalled(lambda stop: _demo(args, args.data_dir or Path(scratch), stop))
    return 0
