"""The EEG of alarms in the station's file, within the quota. Every method blocks."""

import hashlib
import json
import math
import sqlite3
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

from monitor.base.errors import UserError
from monitor.base.spectra import columns, densities
from monitor.base.sqlite import used_bytes
from monitor.eeg.packing import samples_of
from monitor.payloads.alarms import ABOUT_THE_SIGNAL, EVENT
from monitor.payloads.eeg import EegMessage
from monitor.station.records.alarms import WITHDRAWN, Row

_SETUP = {"channels", "units", "rate_hz", "profile", "raised_s", "lead"}
_REACH_S = (601, 3601)  # the most that a bed's settings allow before and after an alarm
_ITS_OWN = "bed = ? AND alarm_id = ?"
_IS_JUDGED = f"""(bed, alarm_id) IN (
    SELECT bed, alarm_id FROM verdicts WHERE verdict != '{WITHDRAWN}'
    AND id IN (SELECT max(id) FROM verdicts GROUP BY bed, alarm_id))"""
# EEG that has come before its alarm is the newest.
_UNJUDGED_OLDEST_FIRST = f"""
SELECT bed, alarm_id, coalesce(alarms.rowid, 1e18) AS place
FROM (SELECT DISTINCT bed, alarm_id FROM eeg) LEFT JOIN alarms USING (bed, alarm_id)
WHERE NOT {_IS_JUDGED} ORDER BY place
"""

Key = tuple[str, str]
"""A bed, and the id of one of its alarms."""


@dataclass(frozen=True)
class Part:
    """A part that has proved readable."""

    bed: str
    message: EegMessage
    overview: str

    @classmethod
    def of(cls, bed: str, payload: bytes) -> Self:
        """Raises ValueError."""
        message = EegMessage.model_validate_json(payload)
        before_s, after_s = message.raised_s - message.start_s, message.end_s - message.raised_s
        if before_s > _REACH_S[0] or after_s > _REACH_S[1]:
            raise ValueError("it lies too far from its alarm")
        spectra = densities(samples_of(message)[[message.lead]], message.rate_hz)[0]
        each_s = (message.end_s - message.start_s) / max(len(spectra), 1)
        overview = {"spectra": columns(spectra, message.start_s, each_s), "trends": message.trends}
        return cls(bed, message, json.dumps(overview))


class Fate(Enum):
    HELD = auto()
    NO_ROOM = auto()
    """Even without all the EEG that may give way to it."""
    MISFIT = auto()
    """Its channels differ from those of the alarm's other parts."""


class EegStore:
    def __init__(self, database: sqlite3.Connection, room_bytes: float) -> None:
        self._database, self._room_bytes = database, room_bytes

    def add(self, parts: Sequence[Part], open_alarms: Collection[Key] = ()) -> list[Fate]:
        """In one commit, since waiting for the disk takes longer than writing many parts."""
        with self._database:
            return [self._add(part, open_alarms) for part in parts]

    def _add(self, part: Part, open_alarms: Collection[Key]) -> Fate:
        message, key, database = part.message, (part.bed, part.message.alarm_id), self._database
        setup = hashlib.sha256(message.model_dump_json(include=_SETUP).encode()).hexdigest()[:16]
        known = self._one(f"SELECT setup, payload IS NULL AS freed FROM eeg WHERE {_ITS_OWN}", *key)
        if known and known["freed"]:  # its marks must go on fitting the file that was exported
            return Fate.HELD
        if known and known["setup"] != setup:
            return Fate.MISFIT
        if self._one(f"SELECT id FROM eeg WHERE {_ITS_OWN} AND part = ?", *key, message.part):
            return Fate.HELD
        payload = message.encode().encode()
        times = (message.part, message.last, message.start_s, message.end_s)
        while used_bytes(database) + len(payload) + len(part.overview) > self._room_bytes:
            if not (victim := self._giving_way_to(key, open_alarms)):
                database.execute(f"UPDATE alarms SET lacked_room = 1 WHERE {_ITS_OWN}", key)
                return Fate.NO_ROOM
            database.execute(f"DELETE FROM eeg WHERE {_ITS_OWN}", victim)
        database.execute(
            "INSERT INTO eeg VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (*key, *times, setup, part.overview, payload),
        )
        query = f"UPDATE alarms SET raised_s = ? WHERE {_ITS_OWN} AND raised_s IS NULL"
        database.execute(query, (message.raised_s, *key))
        return Fate.HELD

    def _giving_way_to(self, key: Key, open_alarms: Collection[Key]) -> Key | None:
        """The oldest closed alarm with no verdict. Of two such, only the older gives way."""
        own = self._one(f"SELECT rowid, {_IS_JUDGED} FROM alarms WHERE {_ITS_OWN}", *key)
        before = own[0] if own and not (own[1] or key in open_alarms) else math.inf
        oldest = self._database.execute(f"{_UNJUDGED_OLDEST_FIRST} LIMIT ?", [len(open_alarms) + 2])
        for bed, alarm_id, place in oldest.fetchall():
            if place < before and (other := (bed, alarm_id)) != key and other not in open_alarms:
                return other
        return None

    def judged_share(self) -> float:
        """How much of the room is taken by EEG that is never deleted unasked."""
        # Payloads are blobs, whose length is known without reading them.
        query = f"SELECT total(length(payload)) FROM eeg WHERE {_IS_JUDGED}"
        return float(self._database.execute(query).fetchone()[0]) / self._room_bytes

    def progress(self, bed: str, alarm_id: str) -> tuple[list[int], bool]:
        """The numbers of the parts that have come, and whether those are all."""
        query = f"SELECT part, last FROM eeg WHERE {_ITS_OWN} ORDER BY part"
        rows = self._database.execute(query, (bed, alarm_id)).fetchall()
        is_whole = bool(rows and rows[-1]["last"] and rows[-1]["part"] == len(rows) - 1)
        return [row["part"] for row in rows], is_whole

    def unfinished(self, most: int) -> list[tuple[str, str]]:
        """The newest alarms that lack some of their EEG, the oldest of them first.

        In a store that is filling up, one with no EEG at all may have made room on purpose.
        """
        kinds = (*ABOUT_THE_SIGNAL, EVENT)
        query = f"""SELECT bed, alarm_id FROM alarms WHERE kind IN ({", ".join("?" * len(kinds))})
            ORDER BY rowid DESC LIMIT ?"""
        has_room, found = used_bytes(self._database) < self._room_bytes / 2, []
        for bed, alarm_id in self._database.execute(query, (*kinds, most)).fetchall():
            held, is_whole = self.progress(bed, alarm_id)
            if not is_whole and (held or has_room):
                found.append((bed, alarm_id))
        return found[::-1]

    def index(self, bed: str, alarm_id: str, after: int = 0) -> list[Row]:
        """The times and overview of each part that was stored after the one with this `id`."""
        query = f"SELECT id, part, start_s, end_s, overview FROM eeg WHERE {_ITS_OWN} AND id > ?"
        rows = self._database.execute(f"{query} ORDER BY id", (bed, alarm_id, after))
        return [{**row, "overview": json.loads(row["overview"])} for row in rows if row["overview"]]

    def payload(self, bed: str, alarm_id: str, part: int) -> bytes:
        query = f"SELECT payload FROM eeg WHERE {_ITS_OWN} AND part = ? AND payload IS NOT NULL"
        if not (row := self._one(query, bed, alarm_id, part)):
            raise UserError("this part of the EEG is not stored")
        return bytes(row["payload"])

    def extent(self, bed: str, alarm_id: str) -> tuple[float, float] | None:
        """In stream time, even if the EEG has been freed."""
        query = f"SELECT min(start_s), max(end_s) FROM eeg WHERE {_ITS_OWN}"
        first_s, last_s = self._database.execute(query, (bed, alarm_id)).fetchone()
        return None if first_s is None else (first_s, last_s)

    def free(self, bed: str, alarm_id: str) -> None:
        with self._database as database:
            query = f"UPDATE eeg SET payload = NULL, overview = NULL WHERE {_ITS_OWN}"
            database.execute(query, (bed, alarm_id))

    def _one(self, query: str, *values: object) -> sqlite3.Row | None:
        row: sqlite3.Row | None = self._database.execute(f"{query} LIMIT 1", values).fetchone()
        return row
