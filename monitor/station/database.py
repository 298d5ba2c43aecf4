"""The station's SQLite file."""

import sqlite3
from pathlib import Path

from monitor.base.errors import UserError, about
from monitor.base.sqlite import prepare

FILE_NAME = "records.sqlite"
SCHEMA_VERSION = 1
# Times ending in _s are stream times; `raised_at` is seconds since 1970. No verdict is ever
# changed: the newest of an alarm counts. A part whose EEG was freed keeps only its times.
_SCHEMA = """
CREATE TABLE alarms (
    bed TEXT, alarm_id TEXT, kind TEXT NOT NULL, raised_at REAL NOT NULL, raised_s REAL,
    ended_s REAL, message TEXT NOT NULL, channels TEXT NOT NULL, acknowledged_by TEXT,
    PRIMARY KEY (bed, alarm_id));
CREATE INDEX alarms_by_time ON alarms (bed, raised_at);
CREATE TABLE verdicts (
    id INTEGER PRIMARY KEY, bed TEXT NOT NULL, alarm_id TEXT NOT NULL, verdict TEXT NOT NULL,
    onset_s REAL, end_s REAL, person TEXT NOT NULL, reviewer TEXT NOT NULL, time TEXT NOT NULL);
CREATE INDEX verdicts_by_alarm ON verdicts (bed, alarm_id);
CREATE VIEW judged AS
    SELECT alarms.*, verdict, onset_s, end_s, person, reviewer, time FROM alarms
    LEFT JOIN verdicts ON id = (
        SELECT max(id) FROM verdicts WHERE bed = alarms.bed AND alarm_id = alarms.alarm_id);
CREATE TABLE eeg (
    id INTEGER PRIMARY KEY AUTOINCREMENT, bed TEXT NOT NULL, alarm_id TEXT NOT NULL,
    part INTEGER NOT NULL, last INTEGER NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
    setup TEXT NOT NULL, overview TEXT, payload BLOB, UNIQUE (bed, alarm_id, part));
CREATE TABLE watched (bed TEXT, day TEXT, seconds REAL NOT NULL, PRIMARY KEY (bed, day));
"""


def station_folder(data_dir: Path) -> Path:
    return data_dir / "station"


def open_database(folder: Path) -> sqlite3.Connection:
    """Makes it if it is not there. It holds raw EEG, so only its owner may read it."""
    path = folder / FILE_NAME
    with about(path):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            database = sqlite3.connect(path, timeout=10, check_same_thread=False)
        except sqlite3.Error as error:
            raise UserError(str(error)) from None
        try:
            prepare(database, _SCHEMA, SCHEMA_VERSION)
        except (sqlite3.Error, UserError) as error:
            database.close()
            raise UserError(f"{error}. It was left as it is") from None
    return database


def has_table(database: sqlite3.Connection, name: str) -> bool:
    """Tables that format 1 began without are made on first use. Earlier stations pass over them."""
    return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchone())
