"""Runs the engine over a file or a night of them, and writes the outputs that are not yet there."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from monitor.archive.features import CsvWriter, FeatureWriter, ParquetWriter
from monitor.archive.jobs import FEATURES, PARQUET, REPORT, Job, Outcome, Report, Summary
from monitor.archive.outputs import Episode, episodes_of, events_table, seizures_of
from monitor.archive.shares import Share, Splitter
from monitor.archive.steps import sampled, steps_of, with_threads
from monitor.base.atomic import (
    passing_over_files_in_use,
    remove_drafts,
    replacing,
    was_passed_over,
    write_text,
)
from monitor.base.candidates import in_order
from monitor.base.errors import UserError, about
from monitor.base.montage import profile_doubt
from monitor.base.receipts import Receipt, digest, is_our_output, read_receipt, write_receipt
from monitor.base.results import AlarmChange, AlarmKind, Step
from monitor.base.text import brief_list
from monitor.engine.decision.inputs import ARMED_AFTER_S
from monitor.engine.engine import Engine
from monitor.sources.files.folders.listing import is_recording
from monitor.sources.files.folders.nights import Night, open_night
from monitor.sources.files.marks import Marks, Notes, notes_or_none, pooled, review_marks
from monitor.sources.files.sidecars import clock_start, find_sidecar, sidecar_names
from monitor.sources.recording import Recording


def run_job(job: Job) -> Outcome:
    """Never raises for a bad file, so that one cannot stop the rest."""
    try:
        jobs, fingerprints = [], []
        for each in job.night:
            with about(each.path):
                each.path.stat()
                jobs.append(_clear_of_marks(each))
                fingerprints.append(each.fingerprint())
        # A file's result depends on every file that it is joined with.
        fingerprint = hashlib.sha256(" ".join(fingerprints).encode()).hexdigest()
        earlier = [read_receipt(each.events) for each in jobs]
        standing = [
            _standing_outputs(j, r, fingerprint) for j, r in zip(jobs, earlier, strict=True)
        ]
        reused = all(set(_wanted(j)) <= set(s) for j, s in zip(jobs, standing, strict=True))
        in_use: dict[Path, str] = {}
        if reused:
            summaries = [Summary.model_validate(receipt.summary) for receipt in earlier if receipt]
        else:
            with passing_over_files_in_use() as in_use:
                summaries = _analyse(jobs, fingerprint, standing)
        for asked, done, summary in zip(job.night, jobs, summaries, strict=True):
            if asked.bids_name != done.bids_name:
                name = asked.events_files[-1].name
                summary.notes.append(f"{name} may hold marks, so the result does not replace it")
        first, *rest = (
            Outcome(each, summary, reused=reused)
            for each, summary in zip(job.night, summaries, strict=True)
        )
        return replace(first, following=tuple(rest), error="; ".join(in_use.values()))
    except (UserError, OSError) as error:
        return Outcome(job, error=str(error))
    except BrokenProcessPool:
        return Outcome(job, error=f"{job.path}: its process died")
    except Exception as error:
        return Outcome(job, error=f"{job.path}: internal error, please report it: {error!r}")


def _wanted(job: Job) -> list[str]:
    endings = ([job.features] if job.features else []) + [REPORT] * bool(job.report)
    return [path.name for path in (*job.events_files, *map(job.output, endings))]


def _standing_outputs(job: Job, receipt: Receipt | None, fingerprint: str) -> dict[str, str]:
    """The digests of the outputs that were made from the same inputs and are still intact."""
    if receipt is None or receipt.fingerprint != fingerprint:
        return {}
    folder = job.events.parent
    return {
        name: known for name, known in receipt.digests.items() if digest(folder / name) == known
    }


def _holds_marks(target: Path, job: Job) -> bool:
    if not target.exists() or is_our_output(target):
        return False
    own = find_sidecar(job.path, "events.tsv")
    beside = (path for path in target.parent.iterdir() if is_recording(path))
    claimed = any(target.name.lower() in sidecar_names(path, "events.tsv") for path in beside)
    return claimed or bool(own and own.samefile(target))


def _clear_of_marks(job: Job) -> Job:
    """The BIDS name is also that of the marks, so another's file of that name is left alone."""
    if _holds_marks(job.events, job):
        raise UserError(
            f"the result would overwrite the marks in {job.events}; choose another --out"
        )
    second = job.events_files[-1]
    foreign = second.exists() and (read_receipt(second) is None or _holds_marks(second, job))
    return replace(job, bids_name=None) if foreign else job


def _analyse(
    jobs: Sequence[Job], fingerprint: str, standing: Sequence[dict[str, str]]
) -> list[Summary]:
    job = jobs[0]
    night = open_night([each.path for each in jobs], job.reading)
    recording = night.whole
    with about(job.path):
        settings = with_threads(job.settings, recording.layout, job.cores)
        engine = Engine(recording.layout, settings, measure=bool(job.features or job.report))
        if recording.duration_s < engine.window_s:
            raise UserError(
                f"at {recording.duration_s:.4g} s it is shorter than one window "
                f"({engine.window_s:g} s), so there is nothing to measure"
            )
    shares = [Share(at, f.duration_s) for f, at in zip(night.files, night.offsets_s, strict=True)]
    notes = [notes_or_none(file, job.reading.words) for file in night.files]
    marks, doubts = _marks_of(night, notes, job)
    reports: dict[int, Report] = {}
    writers: dict[int, FeatureWriter] = {}
    summaries: dict[int, Summary] = {}

    def report_on(number: int) -> Report | None:
        """Each takes megabytes, so it lives only from its file's first step until it is written."""
        if job.report and number not in reports:
            reports[number] = job.report(engine, shares[number].duration_s)
        return reports.get(number)

    def add_to_report(number: int, step: Step) -> None:
        if report := report_on(number):
            report.add(step)

    def close(number: int) -> None:
        file, share = night.files[number], shares[number]
        if writer := writers.pop(number, None):
            writer.close()
        episodes = episodes_of(share.changes)
        summary = _summary(job, engine, file, share, episodes)
        own = marks and replace(
            marks, seizures=share.clipped(marks.seizures), uncertain=share.clipped(marks.uncertain)
        )
        if own:
            summary.marks, summary.uncertain = list(own.seizures), list(own.uncertain)
            summary.has_all_marks = notes[number].complete or bool(own.seizures)
        if report := report_on(number):
            summary.trends = report.trends()
            noted = summary.model_copy(
                update={"notes": list(dict.fromkeys([*summary.notes, *doubts]))}
            )
            page = report.page(jobs[number], file, noted, episodes, own, share.activities)
            write_text(jobs[number].output(REPORT), page)
            summary = summary if number else noted
            del reports[number]
        share.activities.clear()
        summaries[number] = summary

    with ExitStack() as stack:
        for number, (each, share) in enumerate(zip(jobs, shares, strict=True)):
            for name in _wanted(each):
                remove_drafts(each.events.parent, name)
            share.observers += [partial(add_to_report, number)] if job.report else []
            if job.features:
                draft = stack.enter_context(replacing(each.output(job.features)))
                kind = ParquetWriter if job.features == PARQUET else CsvWriter
                writers[number] = kind(draft, recording.layout.labels, engine.measure_names)
                share.observers.append(writers[number].add)
        splitter = Splitter(shares, engine.hop_s, close)
        steps = steps_of(engine, night, settings, job.reading, job.cores)
        if job.features:
            steps = engine.all_measured(steps)
        elif job.report:
            steps = sampled(engine, steps, recording.duration_s)
        ends = _run_engine(engine, recording, steps, splitter.add)
        splitter.finish(ends, engine.last_candidates())

    # Only now has an alarm that spans several files its final confidence in all of them.
    for number, (file, share) in enumerate(zip(night.files, shares, strict=True)):
        alarms = seizures_of(episodes_of(share.changes))
        events = events_table(alarms, file.duration_s, file.started)
        _finish(jobs[number], events, summaries[number], fingerprint, standing[number])
    return [summaries[number] for number in range(len(jobs))]


def _summary(
    job: Job, engine: Engine, file: Recording, share: Share, episodes: Sequence[Episode]
) -> Summary:
    watched_s = min(share.watched_hops * engine.hop_s, file.duration_s)
    guess = [] if job.settings.detection.profile else profile_doubt(engine.layout)
    return Summary(
        profile=engine.profile,
        profile_guessed=bool(guess),
        duration_s=file.duration_s,
        watched_s=watched_s,
        alarms=[episode.span for episode in seizures_of(episodes)],
        notes=[*file.warnings, *engine.warnings, *_notes(episodes, watched_s)],
        damaged=file.damaged,
        started=file.started,
        offset_s=share.offset_s,
        continues_alarm=share.continues_seizure,
        seizures=share.seizures,
        clock_start=clock_start(file.path, file.started),
        gaps=list(file.gaps),
        watched=share.watched,
        candidates=in_order(share.candidates),
        score=share.score,
    )


def _run_engine(
    engine: Engine, recording: Recording, steps: Iterable[Step], observe: Callable[[Step], None]
) -> list[AlarmChange]:
    """Returns the ends of the alarms that were still open."""
    measured = 0
    for step in steps:
        measured += step.has_window
        observe(step)
    changes = engine.finish("The recording ended")
    if not measured:
        raise UserError(
            f"{recording.path}: every stretch without a gap is shorter than one window "
            f"({engine.window_s:g} s), so there is nothing to measure"
        )
    return changes


def _notes(episodes: Sequence[Episode], watched_s: float) -> list[str]:
    notes = []
    if not watched_s:
        notes.append(
            f"the detector never armed: it needs {ARMED_AFTER_S:g} s of usable signal "
            "to learn a baseline"
        )
    for kind in (AlarmKind.BAD_SIGNAL, AlarmKind.THRESHOLD, AlarmKind.PROLONGED_SEIZURE):
        found = [e for e in episodes if e.raised.kind is kind]
        if found:
            listed = brief_list([f"{e.raised.message} (at {e.span.onset_s:g} s)" for e in found], 3)
            notes.append(listed)
    return notes


def _marks_of(night: Night, notes: Sequence[Notes], job: Job) -> tuple[Marks | None, list[str]]:
    together = pooled(list(zip(notes, night.offsets_s, strict=True)))
    return review_marks(together, job.reading.words, night.whole.duration_s)


def _finish(
    job: Job, events: str, summary: Summary, fingerprint: str, standing: dict[str, str]
) -> None:
    """The receipt goes first, so that the events file is never mistaken for marks."""
    if not job.report and job.output(REPORT).name in standing:  # its trends stand with it
        earlier = read_receipt(job.events)
        summary.trends = Summary.model_validate(earlier.summary).trends if earlier else None
    wanted = (job.events.parent / name for name in _wanted(job))
    digests = standing | {path.name: digest(path) for path in wanted if not was_passed_over(path)}
    digests |= {path.name: hashlib.sha256(events.encode()).hexdigest() for path in job.events_files}
    receipt = Receipt(fingerprint=fingerprint, digests=digests, summary=summary.model_dump())
    for path in job.events_files:
        before = read_receipt(path)
        write_receipt(path, receipt)
        write_text(path, events)
        if before and was_passed_over(path):
            write_receipt(path, before)
    others = (job.output(ending) for ending in (FEATURES, PARQUET, REPORT))
    if stale := [path.name for path in others if path.exists() and path.name not in digests]:
        summary.notes.append(f"{' and '.join(stale)}: left from a run with other settings")
