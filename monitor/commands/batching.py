"""What `analyze`, `evaluate` and `train` share: flags, marks, and jobs under a progress bar."""

import argparse
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.base.errors import UserError
from monitor.base.text import brief_list, say
from monitor.commands import options

if TYPE_CHECKING:
    from rich.progress import Progress

    from monitor.archive.jobs import Outcome
    from monitor.sources.files.marks import Marks


def add_batch_options(parser: argparse.ArgumentParser) -> None:
    options.add_engine_options(parser)
    options.add_reading_options(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=options.positive_integer, default=1, metavar="N", help="processes to use"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to use instead")


def read_marks(
    args: argparse.Namespace, paths: list[Path]
) -> tuple[dict[Path, "Marks"], list[str]]:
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
            marked[path] = marks
        else:
            unmarked.append(path.name)
    if unmarked:
        say(f"warning: not scored, for want of marks: {brief_list(unmarked)}", error=True)
    if not marked:
        raise UserError("no recording has readable marks; put NAME_events.tsv beside each one")
    return marked, errors


def progress_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    return Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )


def run_batch(
    args: argparse.Namespace,
    names: Mapping[Path, Path],
    out: Path,
    on_result: Callable[["Outcome"], None] = lambda _: None,
) -> list["Outcome"]:
    """The outcomes in the order of `names`. Failures and warnings go to stderr as they happen."""
    from monitor.archive.batch import run_jobs
    from monitor.archive.jobs import Job
    from monitor.views.report.page import RecordingReport

    settings = options.settings_from(args)
    reading = options.reading_from(args, settings.signal.channels)
    features = getattr(args, "features", False)
    report = RecordingReport if getattr(args, "report", False) else None
    out.mkdir(parents=True, exist_ok=True)
    jobs = [
        Job(p, name, out.absolute(), settings, reading, features, report)
        for p, name in names.items()
    ]
    outcomes = {}
    with progress_bar() as progress:
        finished = run_jobs(jobs, args.jobs, args.scheduler)
        for outcome in progress.track(finished, len(jobs), description="Analysing"):
            outcomes[outcome.job.path] = outcome
            if outcome.summary is None:
                say(f"seizmon: {outcome.error}", error=True)
                continue
            on_result(outcome)
            for note in outcome.summary.notes:
                say(f"warning: {outcome.job.name}: {note}", error=True)
    return [outcomes[path] for path in names]
