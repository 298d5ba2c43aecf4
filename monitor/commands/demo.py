"""`seizmon demo`: a simulated amplifier and the real monitor, over LSL on this machine."""

import argparse
import asyncio
import math
import tempfile
import threading
import uuid
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.base import tasks
from monitor.commands import options
from monitor.commands.bedside import add_bedside_options, monitor_bed
from monitor.sources.lsl.liblsl import confine_to_this_machine

if TYPE_CHECKING:
    from monitor.live.bedside import Monitor

_FIRST_SEIZURE_S, _SEIZURE_EVERY_S = 56.0, 180.0
_HURRY_UNTIL_S, _HURRIED_SPEED = 58.0, 25.0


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
    add_bedside_options(parser, default_bed="demo")


async def _demo(args: argparse.Namespace, data_dir: Path, stop: asyncio.Event) -> None:
    from monitor.sources.excerpts import between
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

    def start(monitor: "Monitor") -> None:
        watched.append(monitor)
        amplifier.start()

    def is_over(monitor: "Monitor") -> bool:
        drained = not amplifier.is_alive() and not monitor.backlog.lag_s
        return drained or monitor.time_s > args.duration - 0.5 / layout.rate_hz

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
    confine_to_this_machine()
    with tempfile.TemporaryDirectory(prefix="seizmon-demo-") as scratch:
        tasks.run_until_signalled(lambda stop: _demo(args, args.data_dir or Path(scratch), stop))
    return 0
