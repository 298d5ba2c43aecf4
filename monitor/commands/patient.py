"""`seizmon patient`: admit or discharge a bed's patient, correct their code, or undo a mistake."""

import argparse

from monitor.alarms.stays import Stays
from monitor.base.errors import UserError
from monitor.base.results import MonitorState
from monitor.base.text import say
from monitor.commands import options
from monitor.commands.requests import NothingToDo, confirm, put_request
from monitor.payloads.requests import RequestMessage
from monitor.ward.seen import SeenStatus

_OUTCOMES = {
    "patient": "now has patient {code}, and detects nothing until it has warmed up",
    "correct": "now has patient {code}, with the same baseline, history and EEG",
    "discharge": "is empty and quiet; any EEG that arrives there is still watched",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", nargs="?", metavar="CODE", help="the patient's code, never a name")
    actions = parser.add_mutually_exclusive_group()
    for action, meaning in {
        "correct": "CODE is the right code of the patient who is in the bed",
        "discharge": "the patient has left, and the bed is empty",
        "undo": "the last admission or discharge was meant for another bed",
        "redo": "take back the undoing",
    }.items():
        actions.add_argument(
            f"--{action}", dest="action", action="store_const", const=action, help=meaning
        )
    parser.set_defaults(action="patient")
    parser.add_argument("--bed", metavar="ID", help="default: the only bed that there is")
    options.add_subscriber_options(parser)


def _warnings_for(request: RequestMessage, status: SeenStatus) -> list[str]:
    warnings = []
    if request.starts_afresh and any(alarm.is_running_seizure for alarm in status.open_alarms):
        warnings.append("A seizure alarm is running there, and this ends it")
    if request.action == "discharge" and status.state is not MonitorState.NO_SIGNAL:
        warnings.append("EEG is still arriving there, and losing it will not ring")
    stays = Stays(status.listed_stays)
    if request.action == "undo" and (before := stays.before_last_change):
        since = f"{stays.undoable[-1].since.astimezone():%Y-%m-%d %H:%M}"
        warnings.append(f"All that was recorded there since {since} goes to {before.occupant}")
    return warnings


def _review(bed: str, request: RequestMessage, status: SeenStatus) -> RequestMessage:
    stay = next(iter(status.listed_stays), None)
    if stay and request.is_met_by(stay):
        raise NothingToDo(f"Bed {bed} already has {stay.occupant}, so nothing was changed")
    if not status.stays and request.action != "patient":
        raise UserError(f"bed {bed} runs an earlier seizmon, which can only admit; upgrade it")
    say(f"Bed {bed} had {stay.occupant if stay else 'an unknown patient'}")
    confirm(_warnings_for(request, status))
    return request.model_copy(update={"stay_id": stay.id if stay else None})


def run(args: argparse.Namespace) -> int:
    if args.action in ("discharge", "undo", "redo") and args.code is not None:
        raise UserError(f"--{args.action} takes no code; name the bed with --bed")
    try:
        answer = put_request(args, _review, action=args.action, patient=args.code or "")
    except NothingToDo as words:
        say(str(words))
        return 0
    if args.action in _OUTCOMES and not answer.changed_nothing:
        say(f"Bed {answer.bed} {_OUTCOMES[args.action].format(code=args.code)}")
    else:
        say(f"Bed {answer.bed}: {answer.message}")
    return 0
