"""A bed's past EEG and trends, in one file that stays within its limits. Every method blocks.

The computer's clock only labels things, and gives the length of a pause between two runs. What is
stored ages only while a monitor runs, so no clock can delete it.
"""

import shutil
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.base.errors import about
from monitor.base.settings.alarms import EegSettings
from monitor.base.sqlite import prepare, used_bytes
from monitor.eeg.packing import samples_of
from monitor.live.eeg.trends import columns_of, gaps_between
from monitor.payloads.eeg import EegMessage
from monitor.payloads.past import (
    MAX_HOURS,
    MAX_LISTED,
    MAX_NEAR_MISSES,
    TREND_ROWS,
    Event,
    NearMiss,
    Reel,
    Trends,
)
from monitor.payloads.stays import Stay
from monitor.system.sleep import missed_by_monotonic_s

FILE_NAME = "past.sqlite"
LEFT_FREE_BYTES = 500e6
"""For the journal and clips. EEG gives way to keep this much, and trends to keep a tenth of it."""
_STORED_WITHIN_S = 15.0
_CLOCK_SET_WITHIN_S, _LEAST_STEP_S = 600.0, 60.0
_NEAR_MISSES_KEPT = 5000
_SHORTEST_VIEW_S = 60.0
# `at_s` is on the timeline, `time` counts the seconds in which a monitor ran, and `since` and
# `clock_s` are in seconds since 1970. Other times are stream times.
_SCHEMA = """
CREATE TABLE reels (
    id TEXT PRIMARY KEY, since REAL, last_s REAL, block_s REAL, clock_s REAL, origin_s REAL,
    has_sides INTEGER);
CREATE TABLE trends (
    reel TEXT, number INTEGER, at_s REAL, length_s REAL, is_watched INTEGER, time REAL, row BLOB,
    UNIQUE (reel, number));
CREATE INDEX trends_by_place ON trends (at_s);
CREATE TABLE eeg (
    reel TEXT, number INTEGER, clock_s REAL, time REAL, payload TEXT, UNIQUE (reel, number));
CREATE TABLE events (id TEXT PRIMARY KEY, reel TEXT, kind TEXT, start_s REAL, end_s REAL);
"""
_TO_FORMAT_2 = """
ALTER TABLE reels ADD COLUMN stay_id TEXT;
ALTER TABLE reels ADD COLUMN run_id TEXT;
CREATE TABLE near_misses (number INTEGER PRIMARY KEY, id TEXT UNIQUE, payload TEXT);
"""
_ADD_REEL = """
INSERT INTO reels
VALUES (:id, :since, :last_s, :block_s, :clock_s, :origin_s, :has_sides, :stay_id, :run_id)
"""
_REELS = """
SELECT *, coalesce(block_s * (SELECT min(number) FROM eeg WHERE reel = id), last_s) AS first_s
FROM reels
"""


def steady_s() -> float:
    """Monotonic time, with that in which the computer slept."""
    return time.monotonic() + missed_by_monotonic_s()


@dataclass(frozen=True)
class Block:
    reel: Reel
    """As it was when this block ended."""
    number: int
    eeg: EegMessage
    trends: NDArray[np.float32]
    is_watched: bool
    zero_at: float
    """The steady time of stream time 0."""


class PastFile:
    """The file is opened for each use, so one that is moved or deleted is simply begun again."""

    def __init__(self, folder: Path, settings: EegSettings, stay: Stay) -> None:
        """`stay` is the one that was under way when the monitor started."""
        self._path, self._settings, self._first_stay = folder / FILE_NAME, settings, stay
        self._began_at = steady_s()
        self._clock_shift_s = time.time() - self._began_at
        self._pause: tuple[float, float] | None = None
        """Where the time before this run's first signal begins on the timeline, and its length."""
        self._age_shift_s: float | None = None
        self._newest: tuple[str, float] | None = None
        """This run's latest reel, and the steady time of its stream time 0."""

    def add(self, block: Block) -> None:
        reel, key, payload = block.reel, (block.reel.id, block.number), block.eeg.encode()
        free_bytes = shutil.disk_usage(self._path.parent).free
        if free_bytes < LEFT_FREE_BYTES / 10 and not self._path.exists():
            raise OSError("the disk is nearly full")
        with self._open() as database:
            spare_bytes = used_bytes(database) + free_bytes - LEFT_FREE_BYTES
            ran_s = self._ran_s(database)
            _forget(database, "eeg", ran_s - 3600 * self._settings.keep_h)
            room_bytes = min(1e6 * self._settings.quota_mb, spare_bytes)
            if _make_room(database, room_bytes - len(payload)) and self._settings.keep_h:
                row = (*key, reel.clock_s, ran_s, payload)
                database.execute("REPLACE INTO eeg VALUES (?, ?, ?, ?, ?)", row)
            if free_bytes >= LEFT_FREE_BYTES / 10:
                self._note_reel(database, block)
                _add_trends(database, block, ran_s)
        if spare_bytes < 10 * len(payload) + LEFT_FREE_BYTES / 10:
            raise OSError("the disk is nearly full")

    def note(self, alarm_id: str, event: Event) -> None:
        """An alarm keeps the start that it was first noted with."""
        if shutil.disk_usage(self._path.parent).free >= LEFT_FREE_BYTES / 10:
            with self._open() as database:
                database.execute(
                    "INSERT INTO events VALUES (:id, :reel, :kind, :start_s, :end_s) "
                    "ON CONFLICT (id) DO UPDATE SET end_s = excluded.end_s",
                    {"id": alarm_id, **event.model_dump()},
                )

    def add_near_miss(self, miss: NearMiss) -> None:
        if shutil.disk_usage(self._path.parent).free < LEFT_FREE_BYTES / 10:
            raise OSError("the disk is nearly full")
        with self._open() as database:
            query = "INSERT INTO near_misses VALUES (NULL, ?, ?)"
            number = database.execute(query, (miss.id, miss.encode())).lastrowid
            query = "DELETE FROM near_misses WHERE number <= ? - ?"
            database.execute(query, (number, _NEAR_MISSES_KEPT))

    def near_misses(self, after_id: str) -> tuple[NearMiss, ...]:
        query = """SELECT payload FROM near_misses
            WHERE number > coalesce((SELECT number FROM near_misses WHERE id = ?), 0)
            ORDER BY number LIMIT ?"""
        found = self._read(query, after_id, MAX_NEAR_MISSES)
        return tuple(NearMiss.model_validate_json(payload) for (payload,) in found)

    def last_near_miss(self) -> str | None:
        found = self._read("SELECT id FROM near_misses ORDER BY number DESC LIMIT 1")
        return found[0][0] if found else None

    def eeg(self, reel_id: str, at_s: float) -> tuple[Reel | None, EegMessage | None]:
        """The block that holds this stream time."""
        if not (found := self._read(f"{_REELS} WHERE id = ?", reel_id)):
            return None, None
        reel = Reel(**found[0])
        query = "SELECT clock_s, payload FROM eeg WHERE reel = ? AND number = ?"
        for clock_s, payload in self._read(query, reel_id, int(at_s / reel.block_s + 1e-4)):
            reel = reel.model_copy(update={"clock_s": clock_s})
            return reel, EegMessage.model_validate_json(payload)
        return reel, None

    def samples(
        self, reel_ids: Sequence[str], first: int, stop: int, block_length: int
    ) -> NDArray[np.float32] | None:
        """Of a stretch, if it is all there. Where two reels share a block, the later has more."""
        query = f"""SELECT number, payload FROM eeg WHERE number BETWEEN ? AND ?
            AND reel IN ({", ".join("?" * len(reel_ids))}) ORDER BY rowid"""
        found = self._read(query, first // block_length, (stop - 1) // block_length, *reel_ids)
        pieces, payloads = [], {row["number"]: row["payload"] for row in found}
        while first < stop:
            number, at = divmod(first, block_length)
            if number not in payloads:
                return None
            block = samples_of(EegMessage.model_validate_json(payloads[number]))
            pieces.append(block[:, at : at + stop - first])
            if not pieces[-1].size:
                return None
            first += pieces[-1].shape[1]
        return np.hstack(pieces)

    def trends(self, stay_ids: Sequence[str], hours: float) -> Trends | None:
        """Of these stays, and from no earlier than their first signal."""
        whose = f"stay_id IN ({', '.join('?' * len(stay_ids))})"
        query = f"{_REELS} WHERE {whose} ORDER BY origin_s + last_s DESC LIMIT {MAX_LISTED}"
        if not (reels := [Reel(**row) for row in self._read(query, *stay_ids)]):
            return None
        silent_s = steady_s() - self._ended_at(reels[0])
        to_s = reels[0].origin_s + reels[0].last_s + silent_s * (silent_s > _STORED_WITHIN_S)
        its_own = f"reel IN (SELECT id FROM reels WHERE {whose})"
        query = f"SELECT at_s FROM trends WHERE +{its_own} ORDER BY at_s LIMIT 1"
        began_s = next((at_s for (at_s,) in self._read(query, *stay_ids)), to_s)
        from_s = max(to_s - 3600 * hours, began_s)
        query = f"""SELECT at_s, at_s + length_s, is_watched, row FROM trends
            WHERE at_s > ? AND at_s + length_s > ? AND +{its_own} ORDER BY at_s"""
        found = self._read(query, from_s - _STORED_WITHIN_S, from_s, *stay_ids)
        times = np.array([row[:3] for row in found]).reshape(-1, 3)
        rows = np.frombuffer(b"".join(row[3] for row in found), "<f4").reshape(-1, TREND_ROWS)
        query = f"SELECT * FROM events WHERE {its_own} ORDER BY rowid DESC LIMIT {MAX_LISTED}"
        shown_to_s = max(to_s, from_s + _SHORTEST_VIEW_S)
        return Trends(
            from_s=from_s,
            to_s=shown_to_s,
            **columns_of(times[:, :2], rows, from_s, shown_to_s),
            unwatched=tuple(gaps_between(times[times[:, 2] > 0, :2], from_s, to_s)),
            reels=tuple(reels),
            events=tuple(Event(**row) for row in self._read(query, *stay_ids)),
        )

    def _ran_s(self, database: sqlite3.Connection) -> float:
        """It goes on from where the last run left it."""
        if self._age_shift_s is None:
            newest = database.execute("SELECT time FROM trends ORDER BY rowid DESC").fetchone()
            self._age_shift_s = (newest[0] if newest else 0.0) - steady_s()
        return steady_s() + self._age_shift_s

    def _ended_at(self, reel: Reel) -> float:
        """In steady time."""
        if self._newest and self._newest[0] == reel.id:
            return self._newest[1] + reel.last_s
        return reel.clock_s + reel.last_s - self._clock_shift_s

    def _note_reel(self, database: sqlite3.Connection, block: Block) -> None:
        self._follow_a_correction(database)
        reel = block.reel
        query = "UPDATE reels SET last_s = :last_s, clock_s = :clock_s WHERE id = :id"
        if not database.execute(query, reel.model_dump()).rowcount:
            origin_s = reel.clock_s
            if row := database.execute(f"{_REELS} ORDER BY origin_s + last_s DESC").fetchone():
                before = Reel(**row)
                pause_s = max(block.zero_at + reel.first_s - self._ended_at(before), 0)
                origin_s = before.origin_s + before.last_s + pause_s - reel.first_s
                self._pause = (
                    self._pause if self._newest else (before.origin_s + before.last_s, pause_s)
                )
            database.execute(_ADD_REEL, reel.model_dump() | {"origin_s": origin_s})
        self._newest = reel.id, block.zero_at

    def _follow_a_correction(self, database: sqlite3.Connection) -> None:
        """A clock that was ahead at the start made the pause before this run seem too long."""
        back_s = self._clock_shift_s - (time.time() - steady_s())
        if back_s < _LEAST_STEP_S or steady_s() - self._began_at > _CLOCK_SET_WITHIN_S:
            return
        self._clock_shift_s -= back_s
        if self._pause:
            from_s, length_s = self._pause
            moved = {"by_s": min(back_s, length_s), "after_s": from_s + length_s / 2}
            database.execute("UPDATE trends SET at_s = at_s - :by_s WHERE at_s > :after_s", moved)
            query = (
                "UPDATE reels SET origin_s = origin_s - :by_s WHERE origin_s + last_s > :after_s"
            )
            database.execute(query, moved)
            self._pause = from_s, length_s - moved["by_s"]

    def _name_the_stay(self, database: sqlite3.Connection) -> None:
        """Format 1 knew a stay by when it began, or by 0 if nobody had been admitted."""
        stay = self._first_stay
        since = stay.since.timestamp() if stay.patient else 0
        database.execute("UPDATE reels SET stay_id = ? WHERE since = ?", (stay.id, since))

    def _read(self, query: str, *values: object) -> list[sqlite3.Row]:
        if not self._path.exists():
            return []
        with self._open() as database:
            return database.execute(query, values).fetchall()

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self._path)) as database:
            with about(FILE_NAME):
                prepare(database, [[_SCHEMA], [_TO_FORMAT_2, self._name_the_stay]])
            with database:
                yield database


def _add_trends(database: sqlite3.Connection, block: Block, ran_s: float) -> None:
    reel, eeg = block.reel, block.eeg
    start_s = max(eeg.start_s, reel.first_s)
    database.execute(
        "REPLACE INTO trends SELECT id, ?, origin_s + ?, ?, ?, ?, ? FROM reels WHERE id = ?",
        (
            *(block.number, start_s, eeg.end_s - start_s),
            *(block.is_watched, ran_s, block.trends.tobytes(), reel.id),
        ),
    )
    if _forget(database, "trends", ran_s - 3600 * MAX_HOURS):
        database.execute(
            "DELETE FROM reels WHERE NOT EXISTS (SELECT 1 FROM trends WHERE reel = id)"
        )
        database.execute("DELETE FROM events WHERE reel NOT IN (SELECT id FROM reels)")


def _forget(database: sqlite3.Connection, table: str, before: float) -> int:
    """Rows are in order of time, so only those that go, and one more, are read."""
    kept = f"SELECT rowid FROM {table} WHERE time >= ? ORDER BY rowid LIMIT 1"
    query = f"DELETE FROM {table} WHERE rowid < coalesce(({kept}), 1e18)"
    return database.execute(query, [before]).rowcount


def _make_room(database: sqlite3.Connection, limit_bytes: float) -> bool:
    oldest = "DELETE FROM eeg WHERE rowid = (SELECT min(rowid) FROM eeg)"
    while used_bytes(database) > limit_bytes:
        if not database.execute(oldest).rowcount:
            return False
    return True
