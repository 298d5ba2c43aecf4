"""`seizmon analyze`: the engine on files or folders, at full speed."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.base.text import brief_list, say
from monitor.commands.batching import add_batch_options, run_batch

if TYPE_CHECKING:
    from monitor.archive.jobs import Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", type=Path, nargs="+", metavar="PATH", help="files or folders")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--features", action="store_true", help="also write every measure as CSV")
    parser.add_argument("--report", action="store_true", help="also write HTML reports")
    add_batch_options(parser)


def _show(outcome: "Outcome") -> None:
    if summary := outcome.summary:
        times = brief_list([f"{alarm.onset_s:.10g} s" for alarm in summary.alarms], 12)
        nothing = "no seizure alarm" if summary.watched_s else "measured, but never armed"
        found = f"seizure alarm at {times}" if times else nothing
        reused = ", already done" if outcome.reused else ""
        say(f"{outcome.job.name}: {found} ({summary.profile} profile{reused})")


def run(args: argparse.Namespace) -> int:
    from monitor.archive.jobs import name_recordings
    from monitor.base.atomic import write_text
    from monitor.views.report.page import index_page

    outcomes = run_batch(args, name_recordings(args.paths), args.out, _show)
    if args.report and (len(outcomes) > 1 or args.paths[0].is_dir()):
        write_text(args.out / "index.html", index_page(outcomes))
    failed = sum(outcome.summary is None for outcome in outcomes)
    if failed and len(outcomes) > 1:
        say(f"seizmon: {failed} of {len(outcomes)} recordings failed", error=True)
    return 1 if failed else 0
