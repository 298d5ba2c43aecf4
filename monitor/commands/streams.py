"""`seizmon streams`: list the LSL streams in reach."""

import argparse

from monitor.base.text import say
from monitor.commands import options
from monitor.sources.lsl.liblsl import NOT_FOUND_HINT, find_streams


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wait",
        type=options.positive_number,
        default=2.0,
        metavar="SECONDS",
        help="time to search",
    )


def run(args: argparse.Namespace) -> int:
    adverts = sorted(find_streams(args.wait), key=lambda advert: advert.name)
    for advert in adverts:
        rate = f"{advert.rate_hz:g} Hz" if advert.rate_hz else "an irregular rate"
        content = "text" if advert.is_text else "numbers"
        say(f"{advert}: type {advert.kind!r}, {advert.channels} channels of {content} at {rate}")
    if not adverts:
        say(f"No streams found; {NOT_FOUND_HINT}")
    return 0
