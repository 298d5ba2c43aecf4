"""The station's SQLite file."""

import sqlite3
from contextlib import ExitStack
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from monitor.base.errors import UserError, about
from monitor.base.sqlite import Upgrade, format_of, prepare
from monitor.payloads.stays import stay_id_from

FILE_NAME = "records.sqlite"
# Times ending in _s are stream times. `raised_at` and `since` are seconds since 1970. No verdict
# is ever changed: the newest of an alarm counts. A part whose EEG was freed keeps only its times.
_FORMAT_1 = """
CREATE TABLE alarms (
    bed TEXT, alarm_id TEXT, kind TEXT NOT NULL, raised_at REAL NOT NULL, raised_s REAL,
    ended_s REAL, message TEXT NOT NULL, channels TEXT NOT NULL, acknowledged_by TEXT,
    PRIMARY KEY (bed, alarm_id));
CREATE INDEX alarms_by_time ON alarms (bed, raised_at);
CREATE TABLE verdicts (
    id INTEGER PRIMARY KEY, bed TEXT NOT NULL, alarm_id TEXT NOT NULL, verdict TEXT NOT NULL,
    onset_s REAL, end_s REAL, person TEXT NOT NULL, reviewer TEXT NOT NULL, time TEXT NOT NULL);
CREATE INDEX verdicts_by_alarm ON verdicts (bed, alarm_id);
CREATE TABLE eeg (
    id INTEGER PRIMARY KEY AUTOINCREMENT, bed TEXT NOT NULL, alarm_id TEXT NOT NULL,
    part INTEGER NOT NULL, last INTEGER NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
    setup TEXT NOT NULL, overview TEXT, payload BLOB, UNIQUE (bed, alarm_id, part));
CREATE TABLE watched (bed TEXT, day TEXT, seconds REAL NOT NULL, PRIMARY KEY (bed, day));
"""
# Format 1 made these on first use. `readings` lists marked stretches, whose EEG is their reel's
# blocks from `first` up to `stop`.
_FORMAT_1_IF_USED = """
CREATE TABLE IF NOT EXISTS stays (bed, since, patient, day, watched_s);
CREATE TABLE IF NOT EXISTS readings (
    bed TEXT, alarm_id TEXT, reel TEXT NOT NULL, first INTEGER NOT NULL, stop INTEGER NOT NULL,
    block_s REAL NOT NULL, is_copied INTEGER NOT NULL, PRIMARY KEY (bed, alarm_id));
CREATE TABLE IF NOT EXISTS estimates (
    bed TEXT, alarm_id TEXT, onset_s REAL NOT NULL, first_channels TEXT NOT NULL, side TEXT,
    PRIMARY KEY (bed, alarm_id));
"""
# A `stay_id` of '' is an unknown stay. An alarm's own is never changed: its newest move counts, and
# sets aside any code that was typed with a verdict up to `last_verdict`. A near miss is a stretch
# that never `rang`, and counts as copied until somebody opens it.
_FORMAT_2 = """
DROP VIEW IF EXISTS judged;
ALTER TABLE stays RENAME TO stays_1;
ALTER TABLE watched RENAME TO watched_1;
ALTER TABLE alarms ADD COLUMN stay_id TEXT NOT NULL DEFAULT '';
ALTER TABLE alarms ADD COLUMN run_id TEXT;
ALTER TABLE alarms ADD COLUMN lacked_room INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alarms ADD COLUMN confidence REAL;
ALTER TABLE alarms ADD COLUMN rang INTEGER NOT NULL DEFAULT 1;
CREATE INDEX alarms_by_ringing ON alarms (rang);
UPDATE alarms SET kind = 'admission'
WHERE kind = 'threshold' AND instr(message, acknowledged_by || ' admitted a new patient, ') = 1;
CREATE TABLE stays (
    bed TEXT, id TEXT, patient TEXT, since REAL NOT NULL, revision INTEGER NOT NULL,
    empty INTEGER NOT NULL, part_of TEXT, PRIMARY KEY (bed, id));
CREATE TABLE present_stays (bed TEXT PRIMARY KEY, stay_id TEXT NOT NULL);
CREATE TABLE watched (
    bed TEXT, stay_id TEXT, day TEXT, seconds REAL NOT NULL, PRIMARY KEY (bed, stay_id, day));
CREATE TABLE moves (
    id INTEGER PRIMARY KEY, bed TEXT NOT NULL, alarm_id TEXT NOT NULL, stay_id TEXT NOT NULL,
    last_verdict INTEGER NOT NULL, was TEXT, patient TEXT, mover TEXT NOT NULL, time TEXT NOT NULL);
CREATE INDEX moves_by_alarm ON moves (bed, alarm_id);
CREATE VIEW judged AS
    SELECT alarms.rowid AS arrival, alarms.*, verdict, onset_s, end_s, reviewer, verdicts.time,
        CASE WHEN verdicts.id > coalesce(last_verdict, 0) THEN person ELSE '' END AS person,
        coalesce(given.part_of, given.id, '') AS stay, stays.patient
    FROM alarms
    LEFT JOIN verdicts ON verdicts.id = (
        SELECT max(id) FROM verdicts WHERE bed = alarms.bed AND alarm_id = alarms.alarm_id)
    LEFT JOIN moves ON moves.id = (
        SELECT max(id) FROM moves WHERE bed = alarms.bed AND alarm_id = alarms.alarm_id)
    LEFT JOIN stays AS given
        ON given.bed = alarms.bed AND given.id = coalesce(moves.stay_id, alarms.stay_id)
    LEFT JOIN stays ON stays.bed = alarms.bed AND stays.id = coalesce(given.part_of, given.id);
"""


def _give_stays_ids(database: sqlite3.Connection) -> None:
    """Each alarm and watched hour stays with the patient that format 1 showed it under."""
    database.execute("INSERT INTO watched SELECT bed, '', day, seconds FROM watched_1")
    earlier: dict[str, str] = {}
    for row in database.execute("SELECT * FROM stays_1 ORDER BY since").fetchall():
        stay = {**row, "id": stay_id_from(row["since"]), "before": earlier.get(row["bed"], "")}
        earlier[row["bed"]] = stay["id"]
        for statement in (
            "INSERT OR IGNORE INTO stays VALUES (:bed, :id, :patient, :since, 0, 0, NULL)",
            "REPLACE INTO present_stays VALUES (:bed, :id)",
            "UPDATE alarms SET stay_id = :id WHERE bed = :bed AND raised_at >= :since",
            "UPDATE watched SET stay_id = :id WHERE bed = :bed AND day > :day",
            # `watched_s` is how much of its first day had gone to earlier patients.
            """REPLACE INTO watched SELECT bed, :id, day, max(seconds - :watched_s, 0)
            FROM watched_1 WHERE bed = :bed AND day = :day""",
            """UPDATE watched SET seconds = max(seconds - (
                SELECT seconds FROM watched WHERE bed = :bed AND day = :day AND stay_id = :id), 0)
            WHERE bed = :bed AND day = :day AND stay_id = :before AND stay_id != :id""",
        ):
            database.execute(statement, stay)


_UPGRADES: tuple[Upgrade, ...] = (
    [_FORMAT_1],
    [_FORMAT_1_IF_USED, _FORMAT_2, _give_stays_ids, "DROP TABLE stays_1; DROP TABLE watched_1"],
)


def station_folder(data_dir: Path) -> Path:
    return data_dir / "station"


def station_lock(folder: Path) -> BaseFileLock:
    return FileLock(folder / "station.lock", timeout=0)


def open_database(folder: Path) -> sqlite3.Connection:
    """Makes it if it is not there. It holds raw EEG, so only its owner may read it."""
    path = folder / FILE_NAME
    with about(path), ExitStack() as on_failure:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            database = sqlite3.connect(path, timeout=10, check_same_thread=False)
            on_failure.callback(database.close)
            is_older = 0 < format_of(database) < len(_UPGRADES)
            with station_lock(folder) if is_older else ExitStack():
                prepare(database, _UPGRADES)
        except Timeout:
            raise UserError("a station of an earlier release is using it; restart that") from None
        except (sqlite3.Error, UserError) as error:
            raise UserError(f"{error}. It was left as it is") from None
        on_failure.pop_all()
    return database
