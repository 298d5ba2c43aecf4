"""`seizmon tune`: change a running bed's sensitivity, or the channels that it ignores."""

import argparse

from monitor.alarms.tuning import LEVELS
from monitor.base.errors import UserError
from monitor.base.text import say
from monitor.commands import options
from monitor.commands.requests import NothingToDo, confirm, put_request
from monitor.payloads.requests import RequestMessage
from monitor.ward.seen import SeenStatus


def _channels(text: str) -> tuple[str, ...]:
    if text.strip().lower() == "none":
        return ()
    if not (names := tuple(filter(None, map(str.strip, text.split(","))))):
        raise argparse.ArgumentTypeError("it names no channel; to watch them all, say none")
    return names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sensitivity",
        choices=LEVELS,
        help="high finds more seizures and raises more false alarms",
    )
    parser.add_argument(
        "--ignore",
        type=_channels,
        metavar="A,B,...",
        help="all the channels not to watch, by label or by position from 1, or none",
    )
    parser.add_argument("--bed", metavar="ID", help="default: the only bed that there is")
    options.add_subscriber_options(parser)


def _review(bed: str, request: RequestMessage, status: SeenStatus) -> RequestMessage:
    if not (status.sensitivity and status.stays):
        raise UserError(f"bed {bed} runs an earlier seizmon, which cannot be tuned; upgrade it")
    stay, present = status.stays[0], status.sensitivity
    ignored = ", ".join(stay.tuning.ignored if stay.tuning else ()) or "no channel"
    say(f"Bed {bed} has {stay.occupant} and {present} sensitivity, and ignores {ignored}")
    is_a_question = request.sensitivity is None and request.ignore is None
    kept, warnings = status.outlook.kept if status.outlook else {}, []
    for level in LEVELS:
        if (
            level != present
            and kept.get(present)
            and (is_a_question or level == request.sensitivity)
        ):
            words = f"about {kept[level]} of this stay's {kept[present]} seizure alarms"
            later = ", some of them later" * (LEVELS.index(level) < LEVELS.index(present))
            say(f"With {level} sensitivity it would have kept {words}{later}")
            if kept[level] < kept[present]:
                warnings.append(
                    "Tune, on the station's page, shows if it loses a confirmed seizure"
                )
    if is_a_question:
        raise NothingToDo("Give --sensitivity or --ignore to change that")
    if request.ignore and any(alarm.is_running_seizure for alarm in status.open_alarms):
        warnings.append("A seizure alarm is running there, and ignoring its channels ends it")
    confirm(warnings)
    return request.model_copy(update={"stay_id": stay.id})


def run(args: argparse.Namespace) -> int:
    try:
        answer = put_request(
            args, _review, action="tune", sensitivity=args.sensitivity, ignore=args.ignore
        )
    except NothingToDo as words:
        say(str(words))
        return 0
    say(f"Bed {answer.bed}: {answer.message}")
    return 0
