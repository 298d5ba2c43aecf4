"""`seizmon analyze`: the engine on files or folders, at full speed."""

import argparse
import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.archive.processes import prepare_processes
from monitor.base import garbage
from monitor.base.errors import UserError
from monitor.base.text import brief_list, say
from monitor.commands.batching import (
    add_batch_options,
    nights_among,
    report_failure,
    report_skipped,
    run_batch,
    warn,
)
from monitor.commands.files_in_use import despite_files_in_use

if TYPE_CHECKING:
    from monitor.archive.jobs import Outcome, Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", type=Path, nargs="+", metavar="PATH", help="files or folders")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--features", action="store_true", help="also write every measure as CSV")
    parser.add_argument(
        "--parquet", action="store_true", help="the same as Parquet, in place of CSV"
    )
    parser.add_argument("--report", action="store_true", help="also write HTML reports")
    add_batch_options(parser)


def _verdict(summary: "Summary") -> str:
    found = ["a seizure alarm goes on from the file before"] * summary.continues_alarm
    if times := brief_list([f"{alarm.onset_s:.10g} s" for alarm in summary.raised], 12):
        found.append(f"seizure alarm at {times}")
    counts = {"near misses": summary.near_misses, "brief discharges": summary.brief_discharges}
    listed = [f"{name}: {len(each)}" for name, each in counts.items() if each]
    if not found and not summary.watched_s:
        return "; ".join(["measured, but never armed", *listed])
    length_s = round(summary.duration_s, 1)
    unwatched_s = round(summary.duration_s - summary.watched_s, 1)
    cover = f"{unwatched_s:.10g} s of {length_s:.10g} s not watched"
    cover += ", nor what was lost to damage" * summary.damaged
    return "; ".join([*(found or ["no seizure alarm"]), cover, *listed])


def _show(outcome: "Outcome") -> None:
    report_failure(outcome)
    if summary := outcome.summary:
        facts = [f"{summary.profile} profile"]
        facts += ["a guess"] * summary.profile_guessed + ["already done"] * outcome.reused
        facts += ["joined"] * bool(summary.offset_s or outcome.job.following)
        say(f"{outcome.job.name}: {_verdict(summary)} ({', '.join(facts)})")


def _sum_up(
    args: argparse.Namespace, outcomes: Sequence["Outcome"], tried: Sequence["Outcome"]
) -> None:
    """The tables, the patients' pages and what `review` needs, with any verdicts given so far."""
    from monitor.archive.patients import patients_among
    from monitor.archive.review.index import add_to_index
    from monitor.archive.review.results import Results
    from monitor.base.atomic import write_text
    from monitor.views.report.summaries import write_summaries

    everyone, warnings = patients_among(tried)
    patients, warnings = [], warnings * args.report
    if any(outcome.summary for outcome in tried):
        add_to_index(args.out, everyone, [outcome.job.path for outcome in tried])
        results = Results(args.out, tried)
        patients = results.patients() if args.report else []
        warnings += write_summaries(args.out, results.outcomes(), patients)
        warnings += results.write_all_marks()
    for warning in warnings:
        warn(warning)
    if args.report and (len(outcomes) > 1 or args.paths[0].is_dir()):
        from monitor.views.report.page import index_page

        write_text(args.out / "index.html", index_page(outcomes, patients))


@despite_files_in_use
def run(args: argparse.Namespace) -> int:
    if args.parquet and find_spec("pyarrow") is None:
        raise UserError(
            '--parquet needs PyArrow; in the seizmon folder, run: pip install ".[parquet]"'
        )
    # Our products of matrices are small, and OpenBLAS's idle threads would spin between them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if args.jobs > 1 and sum(path.is_file() for path in args.paths) == len(args.paths) == 1:
        prepare_processes()
    with garbage.loading():
        from monitor.archive.jobs import name_recordings
    from monitor.sources.channels import NO_EEG

    names = name_recordings(args.paths)
    report_skipped(args.paths)
    named = {path.resolve() for path in args.paths}

    def is_companion(outcome: "Outcome") -> bool:
        return NO_EEG in outcome.error and outcome.job.path.resolve() not in named

    def show(outcome: "Outcome") -> None:
        if is_companion(outcome):
            warn(f"skipped {outcome.error}")
        else:
            _show(outcome)

    outcomes = run_batch(args, names, nights_among(args, list(names)), args.out, show)
    tried = [outcome for outcome in outcomes if not is_companion(outcome)] or outcomes
    _sum_up(args, outcomes, tried)
    failed = sum(outcome.summary is None or outcome.summary.damaged for outcome in tried)
    if failed and len(tried) > 1:
        say(f"seizmon: {failed} of {len(tried)} recordings failed", error=True)
    return 1 if failed or any(outcome.error for outcome in tried) else 0
