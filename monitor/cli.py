"""The `seizmon` command: picks a subcommand and turns a user's mistake into one line."""

import argparse
import atexit
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import NoReturn

from monitor.base import garbage
from monitor.base.errors import UserError
from monitor.base.text import say
from monitor.system.files import matches_of
from monitor.system.streams import prepare_output

COMMANDS = {
    "demo": "watch a simulated seizure raise an alarm",
    "run": "monitor an LSL stream at the bedside",
    "replay": "play a recording as an LSL stream",
    "analyze": "find seizures in files or folders",
    "evaluate": "analyse a folder and score it against its marks",
    "review": "judge what analyze found, in a browser",
    "train": "fit the seizure score to marked recordings",
    "info": "show what is read from a recording",
    "watch": "show every bed on a broker",
    "station": "show every bed, and each alarm's EEG, in a browser",
    "export": "write the station's judged alarms as marked recordings",
    "ack": "acknowledge an alarm",
    "mark": "the event button: record that something happened just now",
    "patient": "admit or discharge a bed's patient, or correct their code",
    "tune": "change a running bed's sensitivity, or the channels that it ignores",
    "baseline": "declare a bed's present EEG to be its baseline",
    "log": "list or export a bed's alarm journal",
    "streams": "list the LSL streams in reach",
}
EXIT_USER_ERROR = 2
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141

atexit.register(garbage.settle)  # or Python would collect everything once more on its way out


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message}; see `{self.prog} --help`")


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="seizmon",
        description="Real-time EEG seizure monitor. Research software, not a medical device.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=metadata.version("seizmon"))
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # Only the chosen command is imported, which keeps --help instant.
        if argv and argv[0] == name:
            module = import_module(f"monitor.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(argv)


def _matches(given: Path) -> list[Path]:
    if not (found := matches_of(given)):
        raise UserError(f"{given}: no file or folder matches this")
    return found


def _expand_wildcards(args: argparse.Namespace) -> None:
    """In every list of paths, and in the one recording of `info` and `replay`."""
    for name, value in vars(args).items():
        if isinstance(value, list) and all(isinstance(each, Path) for each in value):
            setattr(args, name, [path for given in value for path in _matches(given)])
        elif name == "file":
            args.file, *others = _matches(value)
            if others:
                raise UserError(f"{value}: {len(others) + 1} files match this; name one")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    prepare_output()
    try:
        args = _parse(sys.argv[1:] if argv is None else argv)
        _expand_wildcards(args)
        code = int(args.run(args))
        sys.stdout.flush()  # so that a reader who has left is noticed here
        return code
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_BROKEN_PIPE
    except (UserError, OSError) as error:
        say(f"seizmon: {error}", error=True)
        return EXIT_USER_ERROR
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
