"""Seizure marks, from events.tsv, a CHB-MIT summary, or the recording's own annotations."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from monitor.base.errors import UserError, about
from monitor.base.receipts import is_our_output
from monitor.base.textfile import read_text
from monitor.sources.files.dialect import decimal_mark, parse_number
from monitor.sources.files.sidecars import find_sidecar, read_named_columns, recording_name
from monitor.sources.recording import Annotation, Recording, Span

_TYPE_COLUMNS = ("eventtype", "trialtype", "type", "event", "label", "description", "value")
_SEIZURE = re.compile(r"\b(?:sz|seiz|seizures?|ictal)\b")
_NOT_SEIZURE = re.compile(
    r"\b(?:no|non|not|pre|post|inter) (?:a )?(?:sz|seiz|ictal)|\bfree\b|alarm"
)
_END = re.compile(r"\b(?:end|ends|ended|offset|stop|stops|off)\b")
_SUMMARY_TIME = re.compile(r"Seizure\s*\d*\s+(Start|End)\s+Time:\s*(\S*)", re.I)


@dataclass(frozen=True)
class Marks:
    seizures: tuple[Span, ...]
    source: str
    uncertain: tuple[Span, ...] = ()
    """An alarm in one of these counts neither way."""


def seizures_among(annotations: Sequence[Annotation]) -> tuple[Span, ...]:
    """The annotations that name a seizure. One that names an end closes the one before it."""
    seizures: list[Span] = []
    for note in sorted(annotations, key=lambda note: note.span.onset_s):
        words = " ".join(re.findall(r"[a-z]+", unicodedata.normalize("NFKC", note.text).lower()))
        if not _SEIZURE.search(words) or _NOT_SEIZURE.search(words):
            continue
        if not _END.search(words):
            seizures.append(note.span)
        elif seizures and not seizures[-1].duration_s:
            seizures[-1] = Span(seizures[-1].onset_s, note.span.onset_s - seizures[-1].onset_s)
    return tuple(seizures)


def read_events(path: Path) -> Marks:
    table = read_named_columns(path, ["onset", "duration"])
    column = next((name for name in _TYPE_COLUMNS if name in table.columns), None)
    if column is None:
        raise UserError("no eventType or trial_type column says which rows are seizures")
    times = [row.get(name, "") for _, row in table.rows for name in ("onset", "duration")]
    decimal = decimal_mark(times, table.delimiter)
    if decimal is None:
        raise UserError("a comma in its times could mark decimals or thousands; use a point")
    annotations = []
    for number, row in table.rows:
        try:
            onset, duration = (parse_number(row[key], decimal) for key in ("onset", "duration"))
        except (ValueError, KeyError):
            onset = duration = math.inf
        text = row.get(column, "")
        if not text or not math.isfinite(onset) or duration < 0 or duration == math.inf:
            raise UserError(
                f"line {number} needs an onset and a duration in seconds, and an event type; "
                f"it has {list(row.values())!r:.80}"
            )
        annotations.append(Annotation(Span(onset, 0.0 if math.isnan(duration) else duration), text))
    uncertain = [note for note in annotations if note.text.lower().startswith("uncertain")]
    certain = [note for note in annotations if note not in uncertain]
    return Marks(seizures_among(certain), path.name, tuple(note.span for note in uncertain))


def read_summary(path: Path, name: str) -> tuple[Span, ...] | None:
    """The seizures of one recording in a CHB-MIT summary, or None if it is not listed."""
    for entry in re.split(r"File Name:", read_text(path), flags=re.I)[1:]:
        listed = entry.split(None, 1)[:1]
        if not listed or recording_name(Path(listed[0])).lower() != name.lower():
            continue
        found = _SUMMARY_TIME.findall(entry)
        times = [float(t) for _, t in found if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", t)]
        spans = tuple(Span(a, b - a) for a, b in zip(times[::2], times[1::2], strict=False))
        stated = re.search(r"Number of Seizures in File:\s*([0-9]{1,6})", entry, re.I)
        count = int(stated[1]) if stated else len(spans)
        in_pairs = [word.lower() for word, _ in found] == ["start", "end"] * count
        if not in_pairs or len(spans) != count or any(span.duration_s < 0 for span in spans):
            raise UserError(f"the entry for {name} does not hold a start and end for each seizure")
        return spans
    return None


def marks_beside(recording: Path) -> Marks | None:
    """Marks from the files beside a recording. Our own results never count as marks."""
    events = find_sidecar(recording, "events.tsv")
    if events and not is_our_output(events):
        with about(events):
            return read_events(events)
    for path in sorted(recording.parent.iterdir()):
        if path.name.lower().endswith("-summary.txt"):
            with about(path):
                if (listed := read_summary(path, recording_name(recording))) is not None:
                    return Marks(listed, path.name)
    return None


def own_marks(recording: Recording) -> Marks | None:
    seizures = seizures_among(recording.annotations())
    return Marks(seizures, "the file's annotations") if seizures else None


def find_marks(recording: Recording) -> Marks | None:
    """None means that nothing says whether there are seizures, which is not the same as none."""
    return marks_beside(recording.path) or own_marks(recording)
