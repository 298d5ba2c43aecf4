"""Runs the engine over one recording and writes its outputs, unless they are already there."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack

from monitor.archive.jobs import FEATURES, REPORT, Job, Outcome, Summary
from monitor.archive.outputs import Episode, FeatureWriter, episodes_of, events_table, seizures_of
from monitor.base.atomic import remove_drafts, replacing, write_text
from monitor.base.errors import UserError, about
from monitor.base.receipts import Receipt, digest, is_our_output, read_receipt, write_receipt
from monitor.base.results import AlarmChange, AlarmKind, MonitorState, Step
from monitor.base.text import brief_list
from monitor.engine.core import Engine
from monitor.engine.decision.inputs import ARMED_AFTER_S
from monitor.sources.files.marks import Marks, find_marks
from monitor.sources.files.opening import is_recording, open_recording
from monitor.sources.files.sidecars import find_sidecar, sidecar_names
from monitor.sources.recording import Recording


def run_job(job: Job) -> Outcome:
    """Never raises for a bad file, so that one cannot stop the rest."""
    try:
        with about(job.path):
            job.path.stat()
            _protect_marks(job)
            fingerprint = job.fingerprint()
        earlier = read_receipt(job.events)
        standing = _standing_outputs(job, earlier, fingerprint)
        if earlier and set(_wanted(job)) <= set(standing):
            return Outcome(job, Summary.model_validate(earlier.summary), reused=True)
        return Outcome(job, _analyse(job, fingerprint, standing))
    except (UserError, OSError) as error:
        return Outcome(job, error=str(error))
    except Exception as error:
        return Outcome(job, error=f"{job.path}: internal error, please report it: {error!r}")


def _wanted(job: Job) -> list[str]:
    endings = [FEATURES] * job.features + [REPORT] * bool(job.report)
    return [job.events.name, *(job.output(ending).name for ending in endings)]


def _standing_outputs(job: Job, receipt: Receipt | None, fingerprint: str) -> dict[str, str]:
    """The digests of the outputs that were made from the same inputs and are still intact."""
    if receipt is None or receipt.fingerprint != fingerprint:
        return {}
    folder = job.events.parent
    return {
        name: known for name, known in receipt.digests.items() if digest(folder / name) == known
    }


def _protect_marks(job: Job) -> None:
    target = job.events
    if not target.exists() or is_our_output(target):
        return
    own = find_sidecar(job.path, "events.tsv")
    beside = (path for path in target.parent.iterdir() if is_recording(path))
    claimed = any(target.name.lower() in sidecar_names(path, "events.tsv") for path in beside)
    if claimed or (own and own.samefile(target)):
        raise UserError(f"the result would overwrite the marks in {target}; choose another --out")


def _analyse(job: Job, fingerprint: str, standing: dict[str, str]) -> Summary:
    recording = open_recording(job.path, job.reading)
    with about(job.path):
        engine = Engine(recording.layout, job.settings)
        if recording.duration_s < engine.window_s:
            raise UserError(
                f"at {recording.duration_s:.4g} s it is shorter than one window "
                f"({engine.window_s:g} s), so there is nothing to measure"
            )
    for name in _wanted(job):
        remove_drafts(job.events.parent, name)

    report = job.report(engine, recording.duration_s) if job.report else None
    with ExitStack() as stack:
        observers: list[Callable[[Step], None]] = [report.add] if report else []
        if job.features:
            draft = stack.enter_context(replacing(job.output(FEATURES)))
            file = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
            observers.append(FeatureWriter(file, recording.layout.labels, engine.measure_names).add)
        episodes, watched_s = _run_engine(engine, recording, observers)

    seizures = seizures_of(episodes)
    summary = Summary(
        profile=engine.profile,
        duration_s=recording.duration_s,
        watched_s=watched_s,
        alarms=[episode.span for episode in seizures],
        notes=[*recording.warnings, *engine.warnings, *_notes(episodes, watched_s)],
    )
    if report:
        marks = _marks_or_note(recording, summary)
        page = report.page(job, recording, summary, episodes, marks)
        write_text(job.output(REPORT), page)
    events = events_table(seizures, recording.duration_s, recording.started)
    _finish(job, events, summary, fingerprint, standing)
    return summary


def _run_engine(
    engine: Engine, recording: Recording, observers: Sequence[Callable[[Step], None]]
) -> tuple[list[Episode], float]:
    changes: list[AlarmChange] = []
    watched = measured = 0
    for chunk in recording.chunks():
        for step in engine.feed(chunk):
            changes += step.changes
            watched += step.state is MonitorState.MONITORING
            measured += step.measures is not None
            for observe in observers:
                observe(step)
    changes += engine.finish("The recording ended")
    if not measured:
        raise UserError(
            f"{recording.path}: every stretch without a gap is shorter than one window "
            f"({engine.window_s:g} s), so there is nothing to measure"
        )
    return episodes_of(changes), watched * engine.hop_s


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


def _marks_or_note(recording: Recording, summary: Summary) -> Marks | None:
    try:
        return find_marks(recording)
    except UserError as error:
        summary.notes.append(f"its marks are left out of the report: {error}")
        return None


def _finish(
    job: Job, events: str, summary: Summary, fingerprint: str, standing: dict[str, str]
) -> None:
    """The receipt goes first, so that the events file is never mistaken for marks."""
    digests = standing | {name: digest(job.events.parent / name) for name in _wanted(job)}
    digests[job.events.name] = hashlib.sha256(events.encode()).hexdigest()
    receipt = Receipt(fingerprint=fingerprint, digests=digests, summary=summary.model_dump())
    write_receipt(job.events, receipt)
    write_text(job.events, events)
    others = (job.output(ending) for ending in (FEATURES, REPORT))
    if stale := [path.name for path in others if path.exists() and path.name not in digests]:
        summary.notes.append(f"{' and '.join(stale)}: left from a run with other settings")
