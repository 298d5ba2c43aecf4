"""What `analyze` and `evaluate` share: their flags, and running jobs under a progress bar."""

import argparse
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.commands import options
from monitor.text import say

if TYPE_CHECKING:
    from monitor.archive.jobs import Outcome


def add_batch_options(parser: argparse.ArgumentParser) -> None:
    options.add_engine_options(parser)
    options.add_reading_options(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=options.positive_integer, default=1, metavar="N", help="processes to use"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to use instead")


def run_batch(
    args: argparse.Namespace,
    names: Mapping[Path, Path],
    out: Path,
    on_result: Callable[["Outcome"], None] = lambda _: None,
) -> list["Outcome"]:
    """The outcomes in the order of `names`. Failures and warnings go to stderr as they happen."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from monitor.archive.batch import run_jobs
    from monitor.archive.jobs import Job

    settings = options.settings_from(args)
    reading = options.reading_from(args, settings.signal.channels)
    extras = {flag: getattr(args, flag, False) for flag in ("features", "report")}
    out.mkdir(parents=True, exist_ok=True)
    jobs = [Job(p, name, out.absolute(), settings, reading, **extras) for p, name in names.items()]
    console = Console(stderr=True)
    outcomes = {}
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    ) as progress:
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
