"""Writes alarms that have a verdict as a folder of marked recordings."""

import csv
import hashlib
import io
import re
import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from monitor.alarms.edf_writer import edf_bytes
from monitor.alarms.messages import EegMessage
from monitor.base.atomic import replacing, write_text
from monitor.base.chunk import Layout
from monitor.base.errors import UserError
from monitor.base.results import EVENT_COLUMNS, AlarmKind
from monitor.base.text import csv_safe
from monitor.station.eeg_store import EegStore, samples_of

_VERDICTS, _PEOPLE = "verdicts.tsv", "people.tsv"
_VERDICT_COLUMNS = ("bed", "alarm_id", "verdict", "onset_s", "end_s", "person", "reviewer", "time")
_EVENT_TYPES = {"seizure": "sz", "unsure": "uncertain"}
_CLOCK_SLACK_S = 60.0
_NEIGHBOURS = """
SELECT * FROM judged WHERE bed = :bed AND alarm_id != :alarm_id AND kind = :seizure
AND verdict IS NOT 'not_seizure' AND abs(raised_at - :raised_at) < 86400 AND raised_s IS NOT NULL
"""


@dataclass
class Exported:
    recordings: list[tuple[str, str]] = field(default_factory=list)
    """Each one's path within the folder, and its person."""
    without_eeg: int = 0


def export(database: sqlite3.Connection, folder: Path, free: bool) -> Exported:
    """Writing to the same folder again brings it up to date. `free` then deletes the stored EEG."""
    if folder.exists() and any(folder.iterdir()) and not (folder / _VERDICTS).exists():
        raise UserError(f"{folder} holds other files; export to a new folder")
    verdicts = database.execute("SELECT * FROM verdicts ORDER BY id").fetchall()
    if not verdicts:
        raise UserError("no alarm has a verdict yet")
    rows = [[row[column] for column in _VERDICT_COLUMNS] for row in verdicts]
    _write_table(folder / _VERDICTS, _VERDICT_COLUMNS, rows)
    store, done = EegStore(database, np.inf), Exported()
    judged = database.execute("SELECT * FROM judged WHERE verdict IS NOT NULL").fetchall()
    for alarm in judged:
        key = (alarm["bed"], alarm["alarm_id"])
        time = f"{datetime.fromtimestamp(alarm['raised_at'], UTC):%Y%m%dT%H%M%SZ}"
        stem = folder / _file_name(alarm["bed"]) / f"{time}_{_file_name(alarm['alarm_id'])}"
        parts, extent = store.index(*key), store.extent(*key)
        # Once freed, the whole is in some earlier export, and parts that came since are not it.
        if extent and parts and len(parts) == len(store.progress(*key)[0]):
            payloads = (store.payload(*key, part["part"]) for part in parts)
            _write_recording(stem, map(EegMessage.model_validate_json, payloads), extent, alarm)
        recording = next(stem.parent.glob(f"{stem.name}_*eeg.edf"), None)
        if not (recording and extent):
            done.without_eeg += 1
            continue
        others = database.execute(_NEIGHBOURS, {**alarm, "seizure": AlarmKind.SEIZURE}).fetchall()
        marks = _marks(alarm, [other for other in others if _share_a_run(alarm, other)], *extent)
        _write_table(stem.with_name(f"{stem.name}_events.tsv"), EVENT_COLUMNS.split(), marks)
        person = alarm["person"] or f"bed {alarm['bed']}"
        done.recordings.append((recording.relative_to(folder).as_posix(), person))
        _write_table(folder / _PEOPLE, ["recording", "person"], done.recordings)
        if free and store.extent(*key) == extent and _is_settled(store, alarm):
            store.free(*key)
    return done


def _is_settled(store: EegStore, alarm: sqlite3.Row) -> bool:
    """No more of its EEG will come."""
    age_s = datetime.now(UTC).timestamp() - alarm["raised_at"]
    return store.progress(alarm["bed"], alarm["alarm_id"])[1] or age_s > 2 * 3600


def _file_name(text: str) -> str:
    """Safe on any file system, and different for different texts."""
    if re.fullmatch(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9]{1,32}", text):
        return text
    plain = re.sub(r"[^a-z0-9]", "", text.lower())[:24]
    return f"{plain}+{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("+")


def _write_recording(
    stem: Path, parts: Iterable[EegMessage], extent: tuple[float, float], alarm: sqlite3.Row
) -> None:
    samples = None
    for part in parts:
        if samples is None:
            length = round((extent[1] - extent[0]) * part.rate_hz) + 1
            samples = np.full((len(part.channels), length), np.nan, np.float32)
        first = round((part.start_s - extent[0]) * part.rate_hz)
        samples[:, first : first + part.length] = samples_of(part)
    if samples is None:
        return
    began = datetime.fromtimestamp(alarm["raised_at"], UTC)
    began -= timedelta(seconds=part.raised_s - extent[0])
    layout = Layout(part.channels, part.rate_hz, part.units)
    # The ending tells `evaluate` and `train` the profile that the bed ran with.
    ending = "eeg" if part.profile == "scalp" else "ieeg"
    with replacing(stem.with_name(f"{stem.name}_{ending}.edf")) as draft:
        notes = [(0.0, f"seizmon export 1, from stream time {extent[0]:.3f} s")]
        draft.write_bytes(edf_bytes(samples[:, :-1], layout, began, notes))


def _share_a_run(alarm: sqlite3.Row, other: sqlite3.Row) -> bool:
    """Stream time starts again with each run, and never falls behind the clock within one."""
    if alarm["raised_s"] is None:
        return False
    clock_s, stream_s = (other[key] - alarm[key] for key in ("raised_at", "raised_s"))
    return bool(clock_s * stream_s >= 0 and abs(clock_s) <= abs(stream_s) + _CLOCK_SLACK_S)


def _span(alarm: sqlite3.Row, first_s: float, last_s: float) -> tuple[float, float]:
    """The reviewer's times, else the alarm's, else as far as the EEG goes."""
    onset_s = next(t for t in (alarm["onset_s"], alarm["raised_s"], first_s) if t is not None)
    ends_s = (t for t in (alarm["end_s"], alarm["ended_s"]) if t is not None and t > onset_s)
    return max(onset_s, first_s), min(next(ends_s, last_s), last_s)


def _marks(
    alarm: sqlite3.Row, others: Sequence[sqlite3.Row], first_s: float, last_s: float
) -> list[list[str]]:
    """Another alarm in the same stretch is `uncertain`: neither quiet, nor counted twice."""
    own = _EVENT_TYPES.get(alarm["verdict"])
    spans = [(*_span(alarm, first_s, last_s), own)] if own else []
    spans += [(*_span(other, first_s, last_s), "uncertain") for other in others]
    spans = sorted(span for span in spans if span[0] < span[1]) or [(first_s, last_s, "bckg")]
    length = f"{last_s - first_s:.2f}"
    return [
        [f"{onset_s - first_s:.2f}", f"{end_s - onset_s:.2f}", kind, "n/a", "n/a", "n/a", length]
        for onset_s, end_s, kind in spans
    ]


def _write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        writer.writerow("n/a" if cell in (None, "") else csv_safe(str(cell)) for cell in row)
    write_text(path, text.getvalue())
