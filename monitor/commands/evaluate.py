"""`seizmon evaluate`: analyse recordings, then score the alarms against their marks."""

import argparse
import json
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.commands import options
from monitor.commands.batching import add_batch_options, run_batch
from monitor.errors import UserError
from monitor.text import brief_list, say

if TYPE_CHECKING:
    from monitor.sources.recording import Span


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="keep the alarms here, so that a run can resume"
    )
    add_batch_options(parser)


def _read_marks(
    args: argparse.Namespace, paths: list[Path]
) -> tuple[dict[Path, tuple["Span", ...]], list[str]]:
    """The marks of the recordings that have them, and the errors met."""
    from monitor.sources.files.marks import marks_beside, own_marks
    from monitor.sources.files.opening import may_hold_annotations, open_recording

    reading = options.reading_from(args, options.settings_from(args).signal.channels)
    marked, unmarked, errors = {}, [], []
    for path in paths:
        try:
            marks = marks_beside(path)
            if marks is None and (may_hold_annotations(path) or not path.exists()):
                marks = own_marks(open_recording(path, reading))
        except (UserError, OSError) as error:
            errors.append(str(error))
            say(f"seizmon: {error}", error=True)
            continue
        if marks:
            marked[path] = marks.seizures
        else:
            unmarked.append(path.name)
    if unmarked:
        say(f"warning: not scored, for want of marks: {brief_list(unmarked)}", error=True)
    if not marked:
        raise UserError("no recording has readable marks; put NAME_events.tsv beside each one")
    return marked, errors


def run(args: argparse.Namespace) -> int:
    from rich.console import Console

    from monitor.archive.jobs import name_recordings
    from monitor.archive.scoring import Score, score, total
    from monitor.views.scores import score_table

    if args.scheduler and not args.out:
        raise UserError("--scheduler needs --out, in a folder that the workers can reach")
    names = name_recordings(args.folders)
    marks, errors = _read_marks(args, list(names))
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = run_batch(args, {path: names[path] for path in marks}, args.out or Path(scratch))
    errors += [outcome.error for outcome in outcomes if outcome.error]

    folders: dict[str, dict[str, Score]] = defaultdict(dict)
    profiles = {}
    for outcome in outcomes:
        if summary := outcome.summary:
            path, name = outcome.job.path, outcome.job.name
            found = score(marks[path], summary.alarms, summary.duration_s, path.parent.name)
            folder = name.parent.as_posix() if name.parent.name else path.parent.name
            folders[folder][name.as_posix()] = found
            profiles[name.as_posix()] = summary.profile
    if args.json:
        scores = {name: found for inside in folders.values() for name, found in inside.items()}
        result = {
            "recordings": {n: {"profile": profiles[n], **s.figures()} for n, s in scores.items()},
            "folders": {name: total(inside.values()).figures() for name, inside in folders.items()},
            "total": total(scores.values()).figures(),
            "errors": errors,
        }
        print(json.dumps(result, indent=1))
    else:
        console = Console()
        console.width = console.width if console.is_terminal else 140
        console.print(score_table(folders, profiles))
    return 1 if errors else 0
