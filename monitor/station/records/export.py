"""Writes alarms that have a verdict as a folder of marked recordings."""

import csv
import hashlib
import io
import json
import re
import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from monitor.base.atomic import rename, replacing, was_passed_over, write_text
from monitor.base.chunk import Layout
from monitor.base.errors import UserError
from monitor.base.results import EVENT_COLUMNS
from monitor.base.text import csv_safe
from monitor.eeg.edf_writer import edf_bytes
from monitor.eeg.packing import samples_of
from monitor.payloads.eeg import EegMessage
from monitor.station.records.alarms import WITHDRAWN, Row
from monitor.station.records.eeg_store import EegStore
from monitor.station.records.marks import Mark, doubts_about, marks_of, share_a_run

_VERDICTS, _PEOPLE = "verdicts.tsv", "people.tsv"
_VERDICT_COLUMNS = ("bed", "alarm_id", "verdict", "onset_s", "end_s", "person", "reviewer", "time")
_MOVE_COLUMNS = ("bed", "alarm_id", "was", "patient", "mover", "time")
_SETTLED_S = 2 * 3600
_INCOMPLETE = "incomplete: some of this alarm's EEG never reached the station"
# An alarm that was first seen after it was raised has its stream time only in its EEG.
_A_PART = "SELECT payload FROM eeg WHERE bed = ? AND alarm_id = ? AND payload IS NOT NULL LIMIT 1"
_ALARMS = """SELECT * FROM judged LEFT JOIN readings USING (bed, alarm_id)
    WHERE bed = ? AND (rang OR verdict IS NOT NULL)"""


@dataclass
class Exported:
    recordings: list[tuple[str, str]] = field(default_factory=list)
    """Each one's path within the folder, and its person."""
    without_eeg: int = 0
    of_unknown_patients: int = 0
    doubts: list[str] = field(default_factory=list)


def export(database: sqlite3.Connection, folder: Path, free: bool) -> Exported:
    """Writing to the same folder again brings it up to date. `free` then deletes the stored EEG."""
    if folder.exists() and any(folder.iterdir()) and not (folder / _VERDICTS).exists():
        raise UserError(f"{folder} holds other files; export to a new folder")
    verdicts = database.execute("SELECT * FROM verdicts ORDER BY id").fetchall()
    if not verdicts:
        raise UserError("no alarm has a verdict yet")
    store, done = EegStore(database, np.inf), Exported()
    beds = dict.fromkeys(row["bed"] for row in verdicts)
    by_bed = {bed: _alarms_of(database, store, bed) for bed in beds}
    people = {(a["bed"], a["alarm_id"]): _person_of(a) for each in by_bed.values() for a in each}
    rows = [
        {**row, "person": people[row["bed"], row["alarm_id"]], "eeg": _eeg_word(store, row)}
        for row in verdicts
    ]
    _write_rows(folder / _VERDICTS, [*_VERDICT_COLUMNS, "eeg"], rows)
    if moves := database.execute("SELECT * FROM moves ORDER BY id").fetchall():
        _write_rows(folder / "moves.tsv", _MOVE_COLUMNS, moves)
    for alarms in by_bed.values():
        for alarm in (alarm for alarm in alarms if alarm["verdict"]):
            others = [other for other in alarms if other is not alarm]
            _export_alarm(store, alarm, others, folder, free, done)
    _write_table(folder / _PEOPLE, ["recording", "person"], done.recordings)
    return done


def _person_of(alarm: Row) -> str:
    return str(alarm["patient"] or alarm["person"])


def _eeg_word(store: EegStore, verdict: sqlite3.Row) -> str:
    held, is_whole = store.progress(verdict["bed"], verdict["alarm_id"])
    return "whole" if is_whole else "incomplete" if held else "none"


def _alarms_of(database: sqlite3.Connection, store: EegStore, bed: str) -> list[Row]:
    """Read at one time, so that a verdict given meanwhile cannot set two files at odds."""
    alarms = [dict(row) for row in database.execute(_ALARMS, [bed])]
    for alarm in alarms:
        key = (bed, alarm["alarm_id"])
        is_whole, (first_s, last_s) = store.progress(*key)[1], store.extent(*key) or (None, None)
        alarm |= {"eeg_first_s": first_s, "eeg_last_s": last_s if is_whole else None}
        if alarm["raised_s"] is None and (found := database.execute(_A_PART, key).fetchone()):
            alarm["raised_s"] = json.loads(found[0])["raised_s"]
    return alarms


def _export_alarm(
    store: EegStore, alarm: Row, others: list[Row], folder: Path, free: bool, done: Exported
) -> None:
    key = (alarm["bed"], alarm["alarm_id"])
    time = f"{datetime.fromtimestamp(alarm['raised_at'], UTC):%Y%m%dT%H%M%SZ}"
    stem = folder / _file_name(alarm["bed"]) / f"{time}_{_file_name(alarm['alarm_id'])}"
    _set_aside(stem, alarm["verdict"] == WITHDRAWN)
    if alarm["verdict"] == WITHDRAWN:
        return
    # A running station adds parts meanwhile, so all else follows from one list of them.
    (held, is_whole), stored = store.progress(*key), store.index(*key)
    parts, extent = [part for part in stored if part["part"] in held], store.extent(*key)
    # Once freed, the whole is in some earlier export, and parts that came since are not it.
    if parts and len(parts) == len(held):
        extent = min(part["start_s"] for part in parts), max(part["end_s"] for part in parts)
        payloads = (store.payload(*key, part["part"]) for part in parts)
        messages = map(EegMessage.model_validate_json, payloads)
        _write_recording(stem, messages, extent, alarm["raised_at"], is_whole)
    recording = next(stem.parent.glob(f"{stem.name}_*eeg.edf"), None)
    if not (recording and extent):
        done.without_eeg += 1
        return
    _write_marks(stem, marks_of(alarm, others, *extent), *extent)
    name = recording.relative_to(folder).as_posix()
    done.recordings.append((name, _person_of(alarm) or f"bed {alarm['bed']}"))
    done.of_unknown_patients += not _person_of(alarm)
    doubts = [_INCOMPLETE] * (not is_whole) + doubts_about(alarm, others, *extent)
    done.doubts += [f"{name}: {doubt}" for doubt in doubts]
    is_settled = is_whole or _is_settled(alarm, others)
    if free and is_settled and not was_passed_over(recording) and store.progress(*key)[0] == held:
        store.free(*key)


def _is_settled(alarm: Row, others: Iterable[Row]) -> bool:
    """No more of its EEG will come: it has been copied, or the bed has long moved on."""
    if alarm["reel"]:
        return bool(alarm["is_copied"])
    later = (o for o in others if o["arrival"] > alarm["arrival"] and o["raised_s"] is not None)
    return any(
        not share_a_run(alarm, other) or other["raised_s"] > alarm["raised_s"] + _SETTLED_S
        for other in later
        if not other["reel"]
    )


def _set_aside(stem: Path, is_withdrawn: bool) -> None:
    """An earlier export's files of a withdrawn mark may be the only copy, so they are renamed."""
    for path in list(stem.parent.glob(f"{stem.name}_*")):
        name = path.name.removesuffix(f".{WITHDRAWN}") + f".{WITHDRAWN}" * is_withdrawn
        if name != path.name:
            rename(path, path.with_name(name))


def _file_name(text: str) -> str:
    """Safe on any file system, and different for different texts."""
    if re.fullmatch(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9]{1,32}", text):
        return text
    plain = re.sub(r"[^a-z0-9]", "", text.lower())[:24]
    return f"{plain}+{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("+")


def _write_recording(
    stem: Path,
    parts: Iterable[EegMessage],
    extent: tuple[float, float],
    raised_at: float,
    is_whole: bool,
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
    began = datetime.fromtimestamp(raised_at, UTC)
    began -= timedelta(seconds=part.raised_s - extent[0])
    layout = Layout(part.channels, part.rate_hz, part.units)
    # The ending tells `evaluate` and `train` the profile that the bed ran with.
    ending = "eeg" if part.profile == "scalp" else "ieeg"
    with replacing(stem.with_name(f"{stem.name}_{ending}.edf")) as draft:
        notes = [(0.0, f"seizmon export 1, from stream time {extent[0]:.3f} s")]
        notes += [(0.0, _INCOMPLETE)] * (not is_whole)
        draft.write_bytes(edf_bytes(samples[:, :-1], layout, began, notes))


def _write_marks(stem: Path, marks: Iterable[Mark], first_s: float, last_s: float) -> None:
    length = f"{last_s - first_s:.2f}"
    rows = [
        [f"{onset_s - first_s:.2f}", f"{end_s - onset_s:.2f}", kind, "n/a", "n/a", "n/a", length]
        for onset_s, end_s, kind in marks
    ]
    _write_table(stem.with_name(f"{stem.name}_events.tsv"), EVENT_COLUMNS.split(), rows)


def _write_rows(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    _write_table(path, columns, ([row[key] for key in columns] for row in rows))


def _write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        writer.writerow("n/a" if cell in (None, "") else csv_safe(str(cell)) for cell in row)
    write_text(path, text.getvalue())
