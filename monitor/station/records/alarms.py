"""Alarms, verdicts and watched hours in the station's file. Every method blocks."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import BaseModel, Field, FiniteFloat, StringConstraints, model_validator

from monitor.base.errors import UserError
from monitor.base.onset import Side
from monitor.base.text import brief_list, printable
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.fields import Name, Time
from monitor.payloads.stays import Stay

MARKED_SEIZURE, SEIZURE_FREE = "marked_seizure", "seizure_free"
"""The kinds under which marked stretches are listed among the alarms."""
WITHDRAWN = "withdrawn"
"""It takes back the verdicts before it. A marked stretch is then no longer shown or exported."""
MAX_MESSAGE = 500
_MAX_CHANNELS_TEXT = 1000
_MAX_REVISIONS = 100
_NOTE = """
INSERT INTO alarms
    (bed, alarm_id, kind, raised_at, raised_s, ended_s, message, channels, acknowledged_by,
    stay_id, run_id, confidence)
VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (bed, alarm_id) DO UPDATE SET
raised_s = coalesce(raised_s, excluded.raised_s), ended_s = coalesce(ended_s, excluded.ended_s),
acknowledged_by = coalesce(acknowledged_by, excluded.acknowledged_by),
stay_id = coalesce(nullif(stay_id, ''), excluded.stay_id),
confidence = coalesce(max(confidence, excluded.confidence), confidence, excluded.confidence)
"""
_NOTE_STAY = """
INSERT INTO stays VALUES (:bed, :id, :patient, :since, :revision, :empty, :part_of)
ON CONFLICT (bed, id) DO UPDATE SET
patient = excluded.patient, revision = excluded.revision, empty = excluded.empty,
part_of = excluded.part_of
WHERE excluded.revision > revision
"""
_ADD_STRETCH = (
    """INSERT OR IGNORE INTO readings
    VALUES (:bed, :alarm_id, :reel, :first, :stop, :block_s, :is_copied)""",
    """INSERT OR IGNORE INTO alarms (bed, alarm_id, kind, raised_at, raised_s, ended_s, message,
        channels, stay_id, run_id, confidence, rang)
    VALUES (:bed, :alarm_id, :kind, :raised_at, :onset_s, :end_s, :message,
        :channels, :stay_id, :run_id, :confidence, :rang)""",
)
_FORGET_ORPHANS = """DELETE FROM {0} WHERE NOT EXISTS
    (SELECT 1 FROM alarms WHERE bed = {0}.bed AND alarm_id = {0}.alarm_id)"""
# Near misses are counted apart, so that they push out no alarm.
_FORGET_OLDEST = """
DELETE FROM alarms WHERE rang = :rang
AND rowid <= (SELECT rowid FROM alarms WHERE rang = :rang ORDER BY rowid DESC LIMIT 1 OFFSET :most)
AND (bed, alarm_id) NOT IN (SELECT bed, alarm_id FROM verdicts)
AND (bed, alarm_id) NOT IN (SELECT bed, alarm_id FROM moves)
"""
_ADD_WATCHED = """
INSERT INTO watched VALUES (?, ?, ?, ?)
ON CONFLICT (bed, stay_id, day) DO UPDATE SET seconds = seconds + excluded.seconds
"""

Row = dict[str, Any]
Watched = tuple[str, str, str]
"""A bed, the id of a stay, and a day."""


class BedStays(NamedTuple):
    present_id: str
    """Empty if the bed names none, as an earlier release may."""
    newest_first: Sequence[Stay]


class Verdict(BaseModel):
    verdict: Literal["seizure", "not_seizure", "unsure", "withdrawn"]
    onset_s: FiniteFloat | None = None
    end_s: FiniteFloat | None = None
    person: Annotated[str, StringConstraints(strip_whitespace=True, max_length=64)] = Field("")
    """A code for an unknown patient, which keeps their recordings in one fold of `train`."""

    @model_validator(mode="after")
    def _ends_after_onset(self) -> Self:
        if self.onset_s is not None and self.end_s is not None and self.end_s <= self.onset_s:
            raise ValueError("the end must come after the onset")
        return self


class StretchVerdict(Verdict):
    """A verdict on a stretch of one of a bed's reels, where there need have been no alarm."""

    verdict: Literal["seizure", "not_seizure"]
    onset_s: Time
    end_s: Time
    reel: Name

    @property
    def kind(self) -> str:
        return MARKED_SEIZURE if self.verdict == "seizure" else SEIZURE_FREE


def today() -> str:
    """Days are those of the station's own time zone."""
    return datetime.now().astimezone().date().isoformat()


def span_of(stretch: Row) -> tuple[float, float]:
    """As its verdict has it, or else as it was found."""
    onset_s, end_s = stretch["onset_s"], stretch["end_s"]
    return stretch["raised_s"] if onset_s is None else onset_s, end_s or stretch["ended_s"]


def lacks_an_onset(judged: Row) -> bool:
    """Its end was moved to before the alarm, whose time can then not stand for the onset."""
    end_s, raised_s = judged["end_s"], judged["raised_s"]
    return judged["onset_s"] is None and None not in (end_s, raised_s) and end_s <= raised_s


class Records:
    def __init__(self, database: sqlite3.Connection, most_alarms: int) -> None:
        self._database, self._most_alarms = database, most_alarms

    def note(
        self, alarms: Sequence[tuple[str, AlarmMessage]], watched_s: Mapping[Watched, float]
    ) -> None:
        """Takes changes in any order, and repeats."""
        with self._database as database:
            stays = {(bed, alarm.stay): None for bed, alarm in alarms if alarm.stay}
            database.executemany(_NOTE_STAY, (_row_of_stay(*each) for each in stays))
            database.executemany(_NOTE, (_row_of(bed, alarm) for bed, alarm in alarms))
            database.executemany(_ADD_WATCHED, ((*key, s) for key, s in watched_s.items()))
            if estimates := [row for bed, alarm in alarms if (row := _estimate_of(bed, alarm))]:
                database.executemany("REPLACE INTO estimates VALUES (?, ?, ?, ?, ?)", estimates)
            self._forget_the_oldest(rang=True)

    def add_near_misses(self, misses: Sequence[tuple[Stay, Row]]) -> None:
        with self._database as database:
            database.executemany(_NOTE_STAY, (_row_of_stay(r["bed"], stay) for stay, r in misses))
            for statement in _ADD_STRETCH:
                database.executemany(statement, (row for _, row in misses))
            self._forget_the_oldest(rang=False)

    def _forget_the_oldest(self, rang: bool) -> None:
        limits = {"rang": rang, "most": self._most_alarms}
        if self._database.execute(_FORGET_OLDEST, limits).rowcount:
            self._database.execute(_FORGET_ORPHANS.format("estimates" if rang else "readings"))

    def note_stays(self, told: Mapping[str, BedStays]) -> None:
        with self._database as database:
            for bed, (present_id, stays) in told.items():
                database.executemany(_NOTE_STAY, (_row_of_stay(bed, s) for s in reversed(stays)))
                database.execute("REPLACE INTO present_stays VALUES (?, ?)", (bed, present_id))

    def alarm(self, bed: str, alarm_id: str) -> Row:
        """With its newest verdict, all of them as `verdicts`, and the `patient` if known."""
        found = self.rows("SELECT * FROM judged WHERE bed = ? AND alarm_id = ?", bed, alarm_id)
        if not found:
            raise UserError("the station has no record of this alarm")
        query = "SELECT * FROM verdicts WHERE bed = ? AND alarm_id = ? ORDER BY id DESC"
        channels, verdicts = json.loads(found[0]["channels"]), self.rows(query, bed, alarm_id)
        return found[0] | {"channels": channels, "verdicts": verdicts}

    def estimate(self, bed: str, alarm_id: str) -> Row | None:
        """When and where its bed thinks that the seizure began."""
        query = "SELECT onset_s, first_channels, side FROM estimates WHERE bed = ? AND alarm_id = ?"
        return next(iter(self.rows(query, bed, alarm_id)), None)

    def judge(self, bed: str, alarm_id: str, verdict: Verdict, reviewer: str) -> None:
        alarm = self.alarm(bed, alarm_id)
        if len(alarm["verdicts"]) >= _MAX_REVISIONS:
            raise UserError(f"an alarm can have at most {_MAX_REVISIONS} verdicts")
        if verdict.verdict in ("seizure", "unsure") and lacks_an_onset(
            alarm | verdict.model_dump()
        ):
            raise UserError("the end lies before the alarm, so move the onset too")
        now = datetime.now(UTC).isoformat(timespec="seconds")
        said = verdict.model_dump(include=set(Verdict.model_fields))
        said |= {"person": "" if alarm["patient"] else verdict.person}
        row = (bed, alarm_id, *said.values(), reviewer, now)
        with self._database as database:
            database.execute("INSERT INTO verdicts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", row)

    def add_stretch(self, row: Row, verdict: StretchVerdict, reviewer: str) -> None:
        said = {"kind": verdict.kind, "message": f"Marked in the past EEG by {reviewer}"}
        said |= {"channels": "[]"}
        row = row | {"confidence": None, "rang": True, "is_copied": False}
        with self._database as database:  # `judge` commits it all together
            for statement in _ADD_STRETCH:
                database.execute(statement, row | verdict.model_dump() | said)
            self.judge(row["bed"], row["alarm_id"], verdict, reviewer)

    def stretches(self, bed: str) -> list[Row]:
        return self._stretches(
            "bed = ? AND verdict IS NOT NULL ORDER BY arrival DESC LIMIT 1000", bed
        )

    def uncopied_stretches(self) -> list[Row]:
        return self._stretches("NOT is_copied ORDER BY arrival DESC")

    def note_copied(self, bed: str, alarm_id: str, is_copied: bool) -> bool:
        """Says whether that is news."""
        query = (
            "UPDATE readings SET is_copied = ? WHERE bed = ? AND alarm_id = ? AND is_copied != ?"
        )
        with self._database as database:
            return bool(database.execute(query, (is_copied, bed, alarm_id, is_copied)).rowcount)

    def _stretches(self, which: str, *values: object) -> list[Row]:
        query = f"""SELECT * FROM readings JOIN judged USING (bed, alarm_id)
            WHERE verdict IS NOT '{WITHDRAWN}' AND {which}"""
        return self.rows(query, *values)

    def change(self, statement: str, values: Row) -> None:
        with self._database as database:
            database.execute(statement, values)

    def rows(self, query: str, *values: object) -> list[Row]:
        return [dict(row) for row in self._database.execute(query, values)]


def _row_of_stay(bed: str, stay: Stay) -> Row:
    return stay.model_dump() | {"bed": bed, "since": min(max(stay.since.timestamp(), 0), 1e10)}


def _estimate_of(bed: str, alarm: AlarmMessage) -> tuple[object, ...] | None:
    if alarm.onset_s is None or not 0 <= alarm.onset_s < 1e10:
        return None
    first = printable(brief_list(alarm.first_channels or ()))[:MAX_MESSAGE]
    side = alarm.side if alarm.side in get_args(Side) else None
    return bed, alarm.alarm_id, alarm.onset_s, first, side


def _row_of(bed: str, alarm: AlarmMessage) -> tuple[object, ...]:
    channels = list(alarm.channels)
    while len(json.dumps(channels)) > _MAX_CHANNELS_TEXT:
        del channels[len(channels) * 3 // 4 :]
    at_s, raised_s = (
        time_s if time_s is not None and abs(time_s) < 1e10 else None
        for time_s in (alarm.stream_time_s, alarm.raised_s)
    )
    return (
        *(bed, alarm.alarm_id, alarm.shown_kind, min(max(alarm.raised_at.timestamp(), 0), 1e10)),
        at_s if raised_s is None and alarm.state == "raised" else raised_s,
        # An event ends when someone sees it, which says nothing about the patient.
        at_s if alarm.state == "ended" and not alarm.marked_by else None,
        alarm.message[:MAX_MESSAGE],
        json.dumps(channels),
        (alarm.by or "someone")[:128] if alarm.acknowledged else None,
        *(alarm.stay.id if alarm.stay else "", alarm.run_id, alarm.confidence),
    )
