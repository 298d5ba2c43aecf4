"""The journal's SQLite file: its tables, and how they are read and written."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from monitor.base.errors import UserError
from monitor.base.sqlite import FULL_FSYNC, check_sqlite
from monitor.payloads.alarms import AlarmMessage
from monitor.system.files import LOCKLESS_SQLITE, sqlite_uri

SCHEMA_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE changes (seq INTEGER PRIMARY KEY, alarm_id TEXT NOT NULL, payload TEXT NOT NULL);
CREATE TABLE open_alarms (alarm_id TEXT PRIMARY KEY, seq INTEGER NOT NULL);
CREATE TABLE outbox (seq INTEGER PRIMARY KEY);
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
_MARK_OPEN = """
INSERT INTO open_alarms VALUES (?, ?)
ON CONFLICT (alarm_id) DO UPDATE SET seq = max(seq, excluded.seq)
"""
_DROP_SUPERSEDED = """
DELETE FROM open_alarms WHERE EXISTS
(SELECT 1 FROM changes WHERE alarm_id = open_alarms.alarm_id AND seq > open_alarms.seq)
"""
_SEIZURE_IDS = """SELECT alarm_id FROM changes
    WHERE payload LIKE '%"priority":"high"%' OR payload LIKE '%"until_acknowledged":true%'"""
_LATEST_SEIZURES = """(SELECT seq FROM changes WHERE payload LIKE '%"kind":"seizure"%'
    ORDER BY seq DESC LIMIT 3000)"""

Row = tuple[int, str, str]
"""A row of `changes`: seq, alarm_id and payload."""


@dataclass(frozen=True)
class Restored:
    last_seq: int
    open_alarms: list[AlarmMessage]
    undelivered: list[AlarmMessage]
    seizure_ids: set[str]
    """Of every alarm on record that must be seen, open or closed."""
    seizures: Sequence[AlarmMessage] = ()
    """The latest changes of seizure alarms."""


def log_path(path: Path) -> Path:
    """SQLite's write-ahead log, which holds the newest changes."""
    return path.with_name(f"{path.name}-wal")


def version(database: sqlite3.Connection, path: Path) -> int:
    """Zero for a file that has no tables yet."""
    found = int(database.execute("PRAGMA user_version").fetchone()[0])
    if found > SCHEMA_VERSION:
        raise UserError(f"{path} has format {found}, from a newer seizmon; upgrade to open it")
    return found


def open_to_write(path: Path) -> sqlite3.Connection:
    check_sqlite()
    database = sqlite3.connect(path, timeout=0.5, check_same_thread=False)
    try:
        is_new = not version(database, path)
        database.execute(FULL_FSYNC)
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        if is_new:
            database.executescript(_SCHEMA)
    except BaseException:
        database.close()
        raise
    return database


def open_to_read(path: Path) -> sqlite3.Connection:
    """Works beside a writing monitor, and also on a disk that is full or read-only."""
    with suppress(sqlite3.OperationalError):
        return _reader(path, "", "NORMAL")
    # Readers of a log share its index through a file. Where none can be made nobody is writing,
    # so keep the index in memory. `immutable` alone would overlook the log.
    with suppress(FileNotFoundError):
        if log_path(path).stat().st_size:
            return _reader(path, f"&vfs={LOCKLESS_SQLITE}", "EXCLUSIVE")
    return _reader(path, "&immutable=1", "NORMAL")


def _reader(path: Path, options: str, locking: str) -> sqlite3.Connection:
    database = sqlite3.connect(f"{sqlite_uri(path)}?mode=ro{options}", uri=True)
    try:
        database.execute(f"PRAGMA locking_mode = {locking}")
        version(database, path)
    except BaseException:
        database.close()
        raise
    return database


def rows(database: sqlite3.Connection, table: str = "changes") -> Iterator[Row]:
    query = f"SELECT * FROM changes WHERE seq IN (SELECT seq FROM {table}) ORDER BY seq"
    with closing(database.execute(query)) as cursor:
        yield from cursor


def load(database: sqlite3.Connection) -> Restored:
    def messages(table: str) -> list[AlarmMessage]:
        readable = []
        for _, _, payload in rows(database, table):
            with suppress(ValueError):  # one damaged row must not hide the other alarms
                readable.append(AlarmMessage.model_validate_json(payload))
        return readable

    last_seq = database.execute("SELECT max(seq) FROM changes").fetchone()[0] or 0
    open_alarms, undelivered = messages("open_alarms"), messages("outbox")
    seizure_ids = {alarm_id for (alarm_id,) in database.execute(_SEIZURE_IDS)}
    # An open alarm whose row is damaged counts as unknown, so that the broker's copy is taken.
    listed = {alarm_id for (alarm_id,) in database.execute("SELECT alarm_id FROM open_alarms")}
    damaged = listed - {alarm.alarm_id for alarm in open_alarms}
    seizures = messages(_LATEST_SEIZURES)
    return Restored(last_seq, open_alarms, undelivered, seizure_ids - damaged, seizures)


def store(
    database: sqlite3.Connection,
    changes: Iterable[Row],
    open_alarms: Iterable[AlarmMessage],
    undelivered_seqs: Iterable[int],
    delivered_seqs: Iterable[int],
) -> None:
    """All or nothing, and harmless to repeat."""
    with database:
        for row in changes:
            database.execute("INSERT OR IGNORE INTO changes VALUES (?, ?, ?)", row)
            stored = database.execute("SELECT alarm_id FROM changes WHERE seq = ?", row[:1])
            if stored.fetchone() != row[1:2]:
                raise sqlite3.IntegrityError("it is another monitor's journal; move it away")
        database.executemany(_MARK_OPEN, ((alarm.alarm_id, alarm.seq) for alarm in open_alarms))
        database.execute(_DROP_SUPERSEDED)
        database.executemany("INSERT OR IGNORE INTO outbox VALUES (?)", zip(undelivered_seqs))
        database.executemany("DELETE FROM outbox WHERE seq = ?", zip(delivered_seqs))
