"""`seizmon evaluate`: analyse recordings, then score the alarms against their marks."""

import argparse
import json
import tempfile
from collections import defaultdict
from pathlib import Path

from monitor.base.errors import UserError
from monitor.commands.batching import add_batch_options, read_marks, run_batch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="keep the alarms here, so that a run can resume"
    )
    add_batch_options(parser)


def run(args: argparse.Namespace) -> int:
    from rich.console import Console

    from monitor.archive.jobs import name_recordings
    from monitor.archive.scoring import Score, score, total
    from monitor.views.terminal.scores import score_table

    if args.scheduler and not args.out:
        raise UserError("--scheduler needs --out, in a folder that the workers can reach")
    names = name_recordings(args.folders)
    marks, errors = read_marks(args, list(names))
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = run_batch(args, {path: names[path] for path in marks}, args.out or Path(scratch))
    errors += [outcome.error for outcome in outcomes if outcome.error]

    folders: dict[str, dict[str, Score]] = defaultdict(dict)
    profiles = {}
    for outcome in outcomes:
        if summary := outcome.summary:
            path, name = outcome.job.path, outcome.job.name
            seizures, uncertain = marks[path].seizures, marks[path].uncertain
            found = score(seizures, summary.alarms, summary.duration_s, path.parent.name, uncertain)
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
