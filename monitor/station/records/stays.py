"""Stays in the station's file, and moving an alarm from one to another. Every function blocks."""

from datetime import UTC, datetime

from monitor.base.errors import UserError
from monitor.station.records.alarms import Records, Row

_MAX_LISTED, _MAX_MOVES = 200, 100
_UNKNOWN: Row = {"id": "", "patient": None, "since": None, "empty": False}
_MOVE = """
INSERT INTO moves
SELECT NULL, :bed, :alarm_id, :id, coalesce(max(id), 0), :was, :patient, :mover, :time FROM verdicts
"""


def present_stay(records: Records, bed: str) -> Row:
    """As the bed last said."""
    query = "SELECT * FROM present_stays JOIN stays USING (bed) WHERE bed = ? AND id = stay_id"
    return next(iter(records.rows(query, bed)), _UNKNOWN)


def stays_of(records: Records, bed: str) -> list[Row]:
    """Those that an alarm can be moved to, the last to be heard of first."""
    query = """SELECT id, patient, since FROM stays
        WHERE bed = ? AND patient IS NOT NULL AND part_of IS NULL ORDER BY rowid DESC LIMIT ?"""
    return records.rows(query, bed, _MAX_LISTED)


def moves_of(records: Records, bed: str, alarm_id: str) -> list[Row]:
    query = "SELECT * FROM moves WHERE bed = ? AND alarm_id = ? ORDER BY id DESC"
    return records.rows(query, bed, alarm_id)


def moved_alarms(records: Records) -> dict[tuple[str, str], Row]:
    """Where each of them is now, by bed and alarm id."""
    query = """SELECT bed, alarm_id, stay, patient FROM judged
        WHERE (bed, alarm_id) IN (SELECT bed, alarm_id FROM moves)"""
    return {(row["bed"], row["alarm_id"]): row for row in records.rows(query)}


def move(records: Records, bed: str, alarm_id: str, stay_id: str, mover: str) -> None:
    """To another stay in the same bed, or with no id to an unknown patient."""
    alarm = records.alarm(bed, alarm_id)
    stays = (stay for stay in (_UNKNOWN, *stays_of(records, bed)) if stay["id"] == stay_id)
    if not (stay := next(stays, None)):
        raise UserError("this bed has had no such stay")
    if len(moves_of(records, bed, alarm_id)) >= _MAX_MOVES:
        raise UserError(f"an alarm can be moved at most {_MAX_MOVES} times")
    was, now = alarm["patient"] or alarm["person"] or None, datetime.now(UTC)
    if (stay_id, stay["patient"]) != (alarm["stay"], was):
        facts = {"was": was, "mover": mover, "time": now.isoformat(timespec="seconds")}
        records.change(_MOVE, alarm | stay | facts)
